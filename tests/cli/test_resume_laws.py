"""``--resume`` knows a Python law by its data, and by nothing else."""

import shutil
import time
from dataclasses import dataclass, field

import numpy as np
import pytest

import fe_spectral as fs
from cli.test_mpi import launch, mpi
from support import STIFF, assert_close, cli, irregular, response, write_case

FIRST = [{"strain": {"xx": 0.01}, "increments": 2}]
BOTH = [*FIRST, {"strain": {"xx": 0.02}}]
SPRINGS = """
import json, os, time
from pathlib import Path
import numpy as np
import fe_spectral as fs
HERE = Path(__file__).parent
{head}

class Law(fs.Material):
    def __init__(self, folder):
        self.folder, self.started, self.calls = folder, time.time(), 0
        {made}

    def update(self, points):
        self.calls += 1
        modulus = {modulus}
        points.stress += modulus * points.dstran
        points.ddsdde[:] = modulus * np.eye(6)
"""
#: Where the modulus comes from, and what a refusal says. Each case has the files data.txt and beside.py.
SOURCES = {
    "import": ("E = float(np.loadtxt(HERE / 'data.txt'))", "", "E", "its file data.txt"),
    "constructor": ("", "self._e = json.loads((folder / 'data.txt').read_text())", "self._e", "its file data.txt"),
    "update": ("", "", "float((HERE / 'data.txt').read_text())", "another stress"),
    "module": ("import beside", "", "beside.E", "its file beside.py"),
    "environment": ("", "", "float(os.environ['SPRING_MODULUS'])", "another stress"),
    "unreached": ("E = float(np.loadtxt(HERE / 'data.txt'))", "", "E if points.kstep > 1 else 5", "its file data.txt"),
}


def files_of(folder):
    return {path: path.read_bytes() for path in folder.rglob("*.*")}


def case_with(folder, steps, model="laws.py:Law"):
    return write_case(folder, irregular((3, 2, 2)), [{"model": model}, {"model": "elastic", **STIFF}], steps)


@pytest.mark.parametrize("source", SOURCES)
def test_changed_data_is_refused_and_unchanged_data_is_not(source, tmp_path, command, monkeypatch):
    def set_modulus(folder, value):
        (folder / "data.txt").write_text(value)
        (folder / "beside.py").write_text(f"E = {value}")
        monkeypatch.setenv("SPRING_MODULUS", value)

    head, made, modulus, words = SOURCES[source]
    (first := tmp_path / "first").mkdir()
    (first / "laws.py").write_text(SPRINGS.format(head=head, made=made, modulus=modulus))
    set_modulus(first, "100.0")
    assert command("run", case_with(first, FIRST), "--out", first / "out")[0] == 0
    before = files_of(first / "out")
    set_modulus(first, "100.1")
    status, said = command("run", case_with(first, BOTH), "--out", first / "out", "--resume")
    assert status == 2 and "material of phase 0 has changed" in said and words in said
    assert files_of(first / "out") == before

    moved = shutil.move(first, tmp_path / "moved")
    set_modulus(moved, "100.0")
    status, said = command("run", moved / "case.toml", "--out", moved / "out", "--resume")
    assert status == 0 and "resuming after increment 2" in said
    command("run", moved / "case.toml", "--out", moved / "whole")
    assert_close(response(moved / "out"), response(moved / "whole"), 1e-12)


def test_a_point_law_with_a_table_in_another_process(tmp_path, command):
    (tmp_path / "laws.py").write_text(
        "import numpy as np, fe_spectral as fs\n"
        "MODULI = np.loadtxt(__file__.replace('laws.py', 'moduli.txt'))\n"
        "@fs.point_law()\n"
        "def springs(stress, ddsdde, dstran):\n"
        "    for i in range(6):\n"
        "        ddsdde[i, i] = MODULI[i]\n"
        "        stress[i] += MODULI[i] * dstran[i]\n"
    )
    (tmp_path / "moduli.txt").write_text("1000 1000 1000 500 500 500")
    command("run", case_with(tmp_path, FIRST, "laws.py:springs"), "--out", tmp_path / "out")
    words = "run", case_with(tmp_path, BOTH, "laws.py:springs"), "--out", tmp_path / "out", "--resume"
    assert "resuming after increment 2" in cli(*words).stdout
    (tmp_path / "moduli.txt").write_text("2000 2000 2000 1000 1000 1000")
    assert "its file moduli.txt" in command(*words)[1]


def solve(law, out, steps=FIRST, shape=(3, 2, 2)):
    materials = {0: law, 1: fs.Elastic(**STIFF)}
    return fs.solve(fs.Cell(irregular(shape)), materials, [fs.Step(**step) for step in steps], out=out, resume=True)


def springs(modulus=lambda points: 100.0, wear=1.0, start=0.0):
    """The data is in a closure, so the source and the keywords are the same whatever it is."""

    class Law(fs.Material):
        state = {"wear": 1}

        def initialise(self, points):
            points.statev[:] = start

        def update(self, points):
            moduli = np.reshape(modulus(points), (-1, 1))
            points.stress += moduli * points.dstran
            points.statev += wear * np.abs(points.dstran[:, :1])
            points.ddsdde[:] = moduli[:, :, None] * np.eye(6)

    return Law()


@pytest.mark.parametrize(
    "change, words",
    [
        ({"modulus": lambda points: 100.01}, "another stress"),
        ({"modulus": lambda points: 100.0 + (points.kinc == 1)}, "another stress"),
        ({"modulus": lambda points: 100.0 + (points.noel == points.noel.max())}, "another stress"),
        ({"modulus": lambda points: 100.0 + points.coords[:, 1]}, "another stress"),
        ({"modulus": lambda points: np.nan}, "another stress"),
        ({"modulus": lambda points: {}["gone"]}, "now raises KeyError"),
        ({"wear": 2.0}, "another wear"),
        ({"start": 1.0}, "starts with another wear"),
    ],
)
def test_a_changed_closure_is_refused_even_after_an_earlier_resume(change, words, tmp_path):
    solve(springs(), tmp_path)
    solve(springs(), tmp_path, BOTH)
    with pytest.raises(fs.InputError, match=words):
        solve(springs(**change), tmp_path, BOTH)


def test_a_point_law_follows_its_globals(tmp_path):
    modulus = np.array([100.0])

    @fs.point_law()
    def law(stress, ddsdde, dstran):
        for i in range(6):
            ddsdde[i, i] = modulus[0]
            stress[i] += modulus[0] * dstran[i]

    solve(law(), tmp_path)
    modulus *= 2
    with pytest.raises(fs.InputError, match="another stress"):
        solve(law(), tmp_path, BOTH)
    with fs.PointSet(law(), 1) as point:
        assert point.update([1, 0, 0, 0, 0, 0])[0][0, 0] == 200


def test_a_linear_law_is_known_by_its_stiffness(tmp_path):
    def linear(modulus):
        class Law(fs.Material):
            def linear_stiffness(self):
                return modulus * np.eye(6)

        return Law()

    solve(linear(100), tmp_path)
    assert len(solve(linear(100), tmp_path, BOTH).increments) == 3
    with pytest.raises(fs.InputError, match="its stiffness"):
        solve(linear(101), tmp_path, BOTH)


def test_a_keyword_counts_before_it_has_acted_under_whatever_name_it_is_kept(tmp_path):
    class Law(fs.Elastic):
        def __init__(self, strength):
            super().__init__(young=1, poisson=0)
            self.limit = strength

    solve(Law(1.0), tmp_path)
    with pytest.raises(fs.InputError, match="its limit"):
        solve(Law(2.0), tmp_path, BOTH)


def test_a_law_inside_a_cell_material(tmp_path):
    def outer(modulus):
        return fs.CellMaterial(fs.Cell(np.zeros((2, 1), int)), springs(lambda points: modulus))

    solve(outer(100.0), tmp_path, shape=(2, 1))
    assert len(solve(outer(100.0), tmp_path, BOTH, (2, 1)).increments) == 3
    with pytest.raises(fs.InputError, match="in a CellMaterial has changed"):
        solve(outer(101.0), tmp_path, BOTH, (2, 1))


@dataclass
class Restless(fs.J2):
    """All that may differ between two runs of one law. Its hardening depends on the size of the batch."""

    log: list = field(default_factory=list)
    tags: frozenset = frozenset("abcdefgh")

    def initialise(self, points):
        points.statev[:, -1] = 1e-4 * np.random.default_rng().random(len(points))

    def open(self, job):
        self.file = (job.folder / "law.log").open("a")

    def close(self):
        self.file.close()

    def update(self, points):
        self.log.append(time.time())
        print(len(self.log), file=self.file)
        super().update(points)
        points.statev[:, -1] += 1e-9 * len(points)


def test_counters_logs_clocks_and_a_random_start_are_no_change(tmp_path, caplog):
    law = Restless(young=70, poisson=0.3, yield_stress=0.1, hardening_modulus=5)
    first = solve(law, tmp_path)
    calls = len(law.log)
    assert len((tmp_path / "law.log").read_text().split()) == calls
    with caplog.at_level("INFO", "fe_spectral"):
        assert np.array_equal(solve(law, tmp_path, BOTH).stress[:2], first.stress)
    assert "resuming after increment 2" in caplog.text


def test_the_sample_is_bounded_and_spread_over_the_run(tmp_path, monkeypatch):
    monkeypatch.setattr("fe_spectral.io.results.law_data._BUDGET", 40_000)
    long = [{"strain": {"xx": 0.01}, "increments": 60}]
    solve(springs(), tmp_path, long)
    assert 30_000 < next(tmp_path.glob("checkpoint-*/calls-0.npy")).stat().st_size < 41_000
    for third in range(3):
        with pytest.raises(fs.InputError, match="another stress"):
            solve(springs(lambda points, third=third: 100.0 + ((points.kinc - 1) // 20 == third)), tmp_path, long)


def test_a_checkpoint_without_law_data_resumes_by_identity(tmp_path, monkeypatch):
    with monkeypatch.context() as released:
        released.setattr(fs.Material, "identity_is_complete", lambda self: True)
        solve(springs(), tmp_path)
    assert len(solve(springs(), tmp_path, BOTH).increments) == 3


def test_two_cases_in_one_process_each_get_the_module_beside_them(tmp_path):
    for value in (1, 2):
        (folder := tmp_path / str(value)).mkdir()
        (folder / "beside.py").write_text(f"E = {value}")
        (folder / "laws.py").write_text(
            "import beside, fe_spectral as fs\ndef Law(): return fs.Elastic(young=beside.E, poisson=0)"
        )
        assert next(iter(fs.load_case(case_with(folder, FIRST)).materials.values())).young == value
    assert not list(tmp_path.rglob("*.pyc"))


@mpi
def test_calls_sampled_on_two_ranks_are_checked_on_one(tmp_path, command, monkeypatch):
    modulus = "100.0 + float(os.environ['SPRING_MODULUS']) * (points.coords[:, 0].max() > 2)"
    (tmp_path / "laws.py").write_text(SPRINGS.format(head="", made="", modulus=modulus))
    monkeypatch.setenv("SPRING_MODULUS", "0")
    assert launch(2, "run", case_with(tmp_path, FIRST), "--out", tmp_path / "out")[0] == 0
    words = "run", case_with(tmp_path, BOTH), "--out", tmp_path / "out", "--resume"
    monkeypatch.setenv("SPRING_MODULUS", "1")
    assert "another stress" in command(*words)[1]
    monkeypatch.setenv("SPRING_MODULUS", "0")
    assert "resuming after increment 2" in launch(2, *words)[1]
