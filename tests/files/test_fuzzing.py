"""Seeded damage to each kind of file: the answer is a result or an InputError, and comes at once."""

import random
import re
import signal

import numpy as np
import pytest

import fe_spectral as fs
from fe_spectral.io.table import read_table
from fe_spectral.solver.model import Model
from fe_spectral_abaqus import Umat, deck_material, export_deck, read_deck
from savers import SAVERS
from support import STIFF, UMATS, irregular, laws, with_inclusion, write_case

WORDS = [
    b"",
    b"0",
    b"-1",
    b"1e999",
    b"9" * 30,
    b"nan",
    b"[]",
    b"{}",
    b"[[1]]",
    b'""',
    b"true",
    b"\0",
    b"\xff",
    b",",
    b"*",
    b"\n",
    b'"',
    b"=",
    b"1.5",
    b"\\",
    b"2000-01-01",
]


def damaged(data, seed):
    generator = random.Random(seed)
    for _ in range(generator.randint(1, 3)):
        kind, at = generator.randrange(5), generator.randrange(len(data))
        start, stop = generator.choice([m.span() for m in re.finditer(rb'"[^"\n]*"|\[[^\[\n]*\]|[\w.+-]+|\W', data)])
        lines = data.split(b"\n")
        line = generator.randrange(len(lines))
        data = [
            data[:start] + generator.choice(WORDS) + data[stop:],
            data[:start] + generator.choice(WORDS) + data[stop:],
            data[:at] + bytes([generator.randrange(256)]) + data[at + 1 :],
            b"\n".join(lines[:line] + lines[line + 1 :]),
            b"\n".join(lines[:line] + [generator.choice(lines)] + lines[line:]),
        ][kind] or b" "
    return data


def survives(path, read, rounds):
    """Return how many of the damaged files were refused."""
    original, refused = path.read_bytes(), 0
    signal.signal(signal.SIGALRM, lambda *_: pytest.fail(f"a hang on {path.read_bytes()[:2000]}"))
    try:
        for seed in range(rounds):
            path.write_bytes(damaged(original, seed))
            signal.alarm(60)
            try:
                read(path)
            except fs.InputError:
                refused += 1
    finally:
        signal.alarm(0)
    return refused


def prepare(path):
    case = fs.load_case(path)
    Model(case.cell, case.materials, case.settings)


def test_case_files(tmp_path):
    materials = [
        {"model": "j2-tabular", **STIFF, "table": [[1, 0], [2, 0.1]], "expansion": [1, 2, 3], "eigenstrain": {"xx": 1}},
        {"phases": ["1-5"], "model": "orthotropic", "young": [1, 2, 3], "poisson": [0, 0, 0], "shear": [1, 1, 1]},
    ]
    phases, cell = (
        {"generate": "spheres", "shape": [6, 5], "fraction": 0.2, "count": 2},
        {"size": [1, 2], "crop": [[0, 4], [0, 4]], "smooth": 1, "threshold": [0.3]},
    )
    case = write_case(
        tmp_path, phases, materials, cell=cell, orientations={"seed": 1}, solver={"threads": 1}, output={"every": 2}
    )
    assert 0 < survives(case, prepare, 1500) < 1500


def test_decks(tmp_path):
    cell = fs.Cell(irregular((2, 1, 1)), orientations=fs.Orientations.random(0))
    export_deck(tmp_path / "flat.inp", cell, {0: laws()["tabular"], 1: laws()["cubic"]}, [fs.Step()])
    text = re.sub(r"\*EQUATION\n[^*]*", "", (tmp_path / "flat.inp").read_text()).split("*STEP")[0]
    assembly = "*END PART\n*INSTANCE, NAME=I, PART=P\n1,2,3\n0,0,0,0,0,1,90\n*END INSTANCE\n"
    assembly += "*ELSET, ELSET=G, GENERATE, INSTANCE=I\n1,2,1\n*ELSET, ELSET=H\nG, I.SET1, I.2\n"
    (tmp_path / "a.inp").write_text("*PART, NAME=P\n" + text + assembly)
    assert 0 < survives(tmp_path / "a.inp", read_deck, 1500) < 1500
    umat = Umat(source=UMATS / "j2.f", props=[1] * 11, nstatv=3, state_names=["a", "b"], expansion=1e-5, name="u")
    export_deck(tmp_path / "flat.inp", cell, with_inclusion(umat), [fs.Step()], target="abaqus", overwrite=True)
    (tmp_path / "u.inp").write_text(re.search(r"(?s)\*MATERIAL.*?(?=\*ELSET)", (tmp_path / "flat.inp").read_text())[0])
    assert 0 < survives(tmp_path / "u.inp", lambda path: deck_material(path, "u", source=UMATS / "j2.f"), 500) < 500


def test_tables_and_fortran(tmp_path):
    (tmp_path / "a.csv").write_text('# grains\nid,"phi1",Phi,phi2\n0,10.5,20,30\n1,1e2,-3,4\n')
    assert 0 < survives(tmp_path / "a.csv", read_table, 1000) < 1000
    case = write_case(tmp_path, orientations={"table": "a.csv"})
    (tmp_path / "a.csv").write_text("id;w;x;y;z\n0;1;0;0;0\n1;0,6;0;0,8;0\n")
    assert 0 < survives(tmp_path / "a.csv", lambda _: fs.load_case(case), 300) < 300
    (tmp_path / "u.f").write_text("      USE M\n" + (UMATS / "j2.f").read_text() + "      MODULE M\n      END MODULE\n")
    assert (
        survives(tmp_path / "u.f", lambda path: [unit.forms() for unit in Umat(source=path)._routine._files], 300) < 300
    )


@pytest.mark.filterwarnings("ignore")
@pytest.mark.parametrize(
    "name, rounds",
    [
        ("c.npy", 200),
        ("a.npz", 200),
        ("plain.tif", 200),
        ("spacing-imagej.tif", 200),
        ("lzw.tif", 60),
        ("frames.gif", 60),
        ("frames.png", 60),
        ("a.mat", 6),
        ("placed.mha", 100),
        ("placed.nrrd", 100),
        ("placed.nii", 100),
        ("placed-ascii.vti", 10),
        ("placed-binary.vtk", 10),
    ],
)
def test_images(name, rounds, tmp_path):
    SAVERS[name](tmp_path / name)
    case = write_case(tmp_path, name, [{"phases": "rest", "model": "elastic", **STIFF}])
    assert survives(tmp_path / name, lambda _: prepare(case), rounds) > 0


def test_checkpoints(tmp_path):
    arguments = fs.Cell(irregular((3, 3))), with_inclusion(laws()["j2"]), fs.Step(strain={"xx": 0.01}, increments=2)
    expected = fs.solve(*arguments, out=tmp_path).fields["stress"]

    def resume(_):
        assert np.array_equal(fs.solve(*arguments, out=tmp_path, resume=True).fields["stress"], expected)

    for path in (tmp_path / "checkpoint.json", tmp_path / "checkpoint-000002/material0-stress-0.npy"):
        original = path.read_bytes()
        assert survives(path, resume, 100) > 50
        path.write_bytes(original)
