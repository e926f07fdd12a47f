import json
import subprocess
import sys

import numpy as np
import pytest
from scipy.spatial.transform import Rotation

import fe_spectral as fs
from savers import PHASES, dream3d, vtk_grid
from support import J2, ROOT, SIX, STIFF, assert_close, irregular, laws, response, write_case


def described(path):
    case = fs.load_case(path)
    materials = {labels: material.identity() for labels, material in case.materials.items()}
    return repr(case.cell), case.cell.phases.tolist(), materials, case.steps, case.settings


SAVED = {
    "byte-order mark": lambda text: text.encode("utf-8-sig"),
    "utf-16": lambda text: text.encode("utf-16"),
    "utf-16 without a mark": lambda text: text.encode("utf-16-be"),
    "code page": lambda text: ("# Gefüge, 20 °C\n" + text).encode("cp1252"),
    "crlf": lambda text: text.replace("\n", "\r\n").encode(),
    "backslashes": lambda text: text.replace("new/", ".\\new\\").encode(),
    "doubled backslashes": lambda text: text.replace("new/", "new\\\\").encode(),
    "capitals": lambda text: text.upper().encode(),
    "no-break spaces": lambda text: text.replace(" = ", "\u00a0=\u00a0").encode(),
}


@pytest.mark.parametrize("way", SAVED)
def test_a_case_file_as_people_save_it(way, tmp_path):
    (tmp_path / "new").mkdir()
    np.save(tmp_path / "new/two.npy", irregular((3, 4)))
    clean = write_case(
        tmp_path, "new/two.npy", cell={"element": "linear"}, solver={"precision": "double"}, output={"fields": True}
    )
    (tmp_path / "saved.toml").write_bytes(SAVED[way](clean.read_text()))
    assert described(tmp_path / "saved.toml") == described(clean)


@pytest.mark.parametrize(
    "old, new, words",
    [
        ("yield_stress", "yeild_stress", "[[material]] 1: unknown key 'yeild_stress'; did you mean 'yield_stress'?"),
        ("[[step]]", "[[steps]]", "did you mean 'step'?"),
        ("increments", "incremnts", "[[step]] 1: unknown key 'incremnts'; did you mean 'increments'?"),
        ("xy =", "yx =", "did you mean 'xy'?"),
        ('"j2"', '"j3"', "model: unknown value 'j3'"),
        ("phases = [1]", "phases = [2]", "label 1 has no [[material]]"),
        ("phases = [1]", "phases = [0, 1]", "label 0 is given two materials"),
        ("phases = [1]", "phases = [0]", "two materials"),
        ("phases = [1]\n", "", "missing key 'phases'"),
        ("poisson = 0.2", "poisson = 0.5", "[[material]] 2: poisson = 0.5"),
        ("young = 400.0", "young = -4", "young = -4"),
        ("young = 400.0", "young = nan", "young: nan is not a finite"),
        ("young = 400.0", 'young = "400"', "young = '400'"),
        ("young = 400.0", "young = true", "young = True"),
        ("young = 400.0", "bulk = 400.0", "give young and poisson, or bulk and shear"),
        ("poisson = 0.2", "poisson = 0,2", "decimal point"),
        ("hardening_modulus = 0.3\n", "", "missing key 'hardening_modulus'"),
        ("increments = 3", "stress = { xx = 0 }", "xx is under both strain and stress control"),
        ("increments = 3", "increments = 2.5", "increments = 2.5"),
        ("increments = 3", "time = 0", "time = 0"),
        ("[cell]", "[cell]\nsize = [1, 2]", "needs 3 edge lengths"),
        ("[cell]", "[cell]\ncrop = [[0, 9], [0, 1]]", "crop: [0, 9] is empty or outside"),
        ("[cell]", '[cell]\nelement = "linaer"', "did you mean 'linear'?"),
        ("[cell]", '[cell]\ndtype = "uint8"', "'dtype' does not apply"),
        ("[cell]", "[solver]\ntolerance = 0\n[cell]", "[solver]: tolerance = 0"),
        ("[cell]", "version = 2\n[cell]", "reads case files of version 1"),
        ("phases.npy", "C:\\scans\\a.npy", "Windows drive"),
        ("phases.npy", "absent.npy", "no such file"),
    ],
)
def test_bad_input_names_the_file_the_key_and_the_cause(old, new, words, tmp_path, command):
    case = write_case(tmp_path)
    case.write_text(case.read_text().replace(old, new))
    status, said = command("run", case, "--out", tmp_path / "out")
    assert status == 2 and "case.toml" in said and words in said
    assert not (tmp_path / "out").exists()


def test_help_and_input_errors_load_no_compiler(tmp_path):
    case = write_case(tmp_path, materials=[{"model": "j2", **J2}])
    script = (
        "import sys, atexit; atexit.register(lambda: print(*sys.modules)); from fe_spectral.cli import main; main()"
    )
    for words, heavy in ((["--help"], "numpy"), (["run", case, "--out", tmp_path / "out"], "numba")):
        loaded = subprocess.run([sys.executable, "-c", script, *words], capture_output=True, text=True).stdout.split()
        assert "argparse" in loaded and not {heavy, "scipy", "matplotlib"} & set(loaded)


@pytest.mark.parametrize("name", ["maxwell", "Maxwell"])
def test_a_law_in_python_is_named_in_the_case_file(name, tmp_path, command):
    table = {"model": f"{ROOT}/examples/python_law/laws.py:{name}", "bulk": 6, "shear": 2, "relaxation_time": 1}
    case = write_case(tmp_path, np.zeros((2, 2), int), [table], [{"strain": {"xy": 0.01}}])
    assert command("run", case, "--out", tmp_path / "out")[0] == 0
    assert response(tmp_path / "out")[0, 3] == pytest.approx(0.02)


@pytest.mark.parametrize(
    "code, status, words",
    [
        ("def (", 2, "SyntaxError"),
        ("x = 1", 2, "defines no law named 'Law'"),
        (
            "import fe_spectral as fs\nclass Law(fs.Material):\n def update(self, p): 1 / 0",
            3,
            "ZeroDivisionError: division by zero (law.py, line 3)",
        ),
    ],
)
def test_a_faulty_law_in_python(code, status, words, tmp_path, command):
    (tmp_path / "law.py").write_text(code)
    found, said = command(
        "run", write_case(tmp_path, np.zeros((2, 2), int), [{"model": "law.py:Law"}]), "--out", tmp_path / "out"
    )
    assert found == status and words in said


ANGLES = np.array([[10.0, 20, 30], [200, 70, 0], [45, 135, 300]])
QUATERNIONS = np.roll(Rotation.from_euler("ZXZ", ANGLES, degrees=True).as_quat(), 1, axis=1)
CUBIC = [{"phases": ["0-2"], "model": "cubic", "c11": 168, "c12": 121, "c44": 75}]


def rows(values, separator=","):
    return "".join(separator.join(map(str, [label, *row])) + "\n" for label, row in enumerate(values.tolist()))


@pytest.mark.parametrize(
    "way",
    ["csv", "radians", "spreadsheet", "more columns", "quaternions", "voxels", "grains", "vti", "npy", "material"],
)
def test_orientations_from_anywhere_give_one_stiffness(way, tmp_path, command):
    grid = vtk_grid()
    grid["q"] = QUATERNIONS[grid["material"]]
    grid.save(tmp_path / "a.vti")
    np.save(tmp_path / "angles.npy", ANGLES[PHASES])
    dream3d(tmp_path / "a.dream3d", 6, np.radians(ANGLES))
    texts = {
        "csv": "grain,phi2,Phi,phi1\n" + rows(ANGLES[:, ::-1]),
        "radians": "# id phi1[rad] Phi[rad] phi2[rad]\n" + rows(np.radians(ANGLES), "  "),
        "spreadsheet": "Sample 4;;;\n;;;\n" + rows(ANGLES, ";").replace(".", ","),
        "more columns": "grain,phi1,Phi,phi2,area,,note\n" + rows(ANGLES).replace("\n", ",7,,seen\n"),
        "quaternions": rows(QUATERNIONS, "\t"),
    }
    (tmp_path / "table.csv").write_text(texts.get(way, ""), encoding="utf-16")
    keys = {
        "voxels": {"array": "EulerAngles"},
        "grains": {"array": "AvgEulerAngles"},
        "vti": {"file": "a.vti", "array": "q"},
        "npy": {"file": "angles.npy"},
    }
    tables = {} if way == "material" else {"orientations": keys.get(way, {"table": "table.csv"})}
    materials = (
        CUBIC if tables else [CUBIC[0] | {"phases": [i], "orientation": row} for i, row in enumerate(ANGLES.tolist())]
    )
    cell = {"array": "FeatureIds", "crop": [[1, 5], [0, 3], [2, 6]], "size": [4, 3, 4]}
    assert (
        command("stiffness", write_case(tmp_path, "a.dream3d", materials, cell=cell, **tables), "--out", tmp_path)[0]
        == 0
    )
    expected = fs.Cell(PHASES[1:5, :3, 2:6], orientations=fs.Orientations.bunge(dict(enumerate(ANGLES))))
    found = json.loads((tmp_path / "stiffness.json").read_text())["stiffness"]
    assert_close(found, fs.effective_properties(expected, laws()["cubic"]).stiffness, 1e-9)


@pytest.mark.parametrize(
    "text, words",
    [
        (rows(ANGLES / 100), 'angles = "radians"'),
        (rows(ANGLES[:2]), "none is given for label 2"),
        ("0,1,2,3\n1,x,2,3", "line 2: 'x'"),
    ],
)
def test_a_doubtful_table_of_orientations(text, words, tmp_path, command):
    (tmp_path / "table.csv").write_text(text)
    status, said = command(
        "run", write_case(tmp_path, PHASES, CUBIC, orientations={"table": "table.csv"}), "--out", tmp_path / "out"
    )
    assert status == 2 and words in said


def test_random_grains_make_a_nearly_isotropic_polycrystal():
    cell = fs.Cell(np.arange(8000).reshape(20, 20, 20), orientations=fs.Orientations.random(5))
    constants = fs.effective_properties(cell, laws()["cubic"]).constants()
    assert [constants[name] for name in ("G_xy", "G_xz", "G_yz")] == pytest.approx([48] * 3, rel=0.03)  # copper


def test_the_library_checks_its_arguments_like_a_case_file():
    for make in (
        lambda: fs.Cell([[0.5, 1]]),
        lambda: fs.Cell([0, 1]),
        lambda: fs.Elastic(**STIFF, expansion=[1, 2]),
        lambda: fs.solve(fs.Cell([[0]]), {0: "steel"}, fs.Step(strain=SIX)),
        lambda: fs.solve(fs.Cell([[0]]), fs.Elastic(**STIFF), []),
        lambda: fs.solve(fs.Cell([[0]]), fs.Elastic(**STIFF), fs.Step(), backend="abaqus"),
    ):
        with pytest.raises(fs.InputError):
            make()
