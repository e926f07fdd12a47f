"""Warnings are printed once, and kept in the summary, however a run goes."""

import json
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest

import fe_spectral as fs
from fe_spectral.base import notes
from fe_spectral.io.case import case_file as case_files
from support import COMMAND, J2, STIFF, needs_module, needs_program, write_case

DISC = fs.generators.spheres([11, 11], fraction=0.3)
FLOW = {"strain": {"xx": 0.02, "yy": -0.02}, "increments": 2}
LINEAR = {"element": "linear"}


def filled(young):
    return [{"model": "elastic", "young": modulus, "poisson": 0.3} for modulus in (1.0, young)]


def printed(text):
    return [line.removeprefix("warning: ") for line in text.splitlines() if line.startswith("warning")]


def kept(folder):
    return json.loads((folder / "summary.json").read_text())["warnings"]


def test_blocks_nest_and_print_each_line_once(caplog):
    with notes.collected() as outer:
        notes.warn("a")
        with notes.collected() as inner:
            notes.warn("a")
            notes.assumed("file", "b")
        with notes.collected(silent=True):
            notes.warn("c")
        notes.assumed("file", "b")
    notes.warn("a")
    assert (outer, inner) == (["a", "c"], ["a"])
    assert caplog.messages == ["warning: a", "note: file: b", "warning: a"]


def test_a_soft_filler_is_warned_of_before_the_run_fails(tmp_path, command):
    case = write_case(tmp_path, DISC, filled(1e-9), [FLOW], solver={"max_linear_iterations": 3})
    status, text = command("run", case, "--out", tmp_path / "out")
    assert status == 3 and text.index("warning") < text.index("error")
    assert len(printed(text)) == 1 and kept(tmp_path / "out") == printed(text)


def test_the_warnings_of_reading_a_case_are_kept(tmp_path, command, monkeypatch):
    load_case = case_files.load_case

    def doubting(path, **options):
        notes.warn("*DAMPING is not read")
        return load_case(path, **options)

    monkeypatch.setattr(case_files, "load_case", doubting)
    status, text = command("run", write_case(tmp_path, DISC, steps=[FLOW], cell=LINEAR), "--out", tmp_path / "out")
    assert status == 0 and kept(tmp_path / "out") == printed(text)
    assert printed(text)[0] == "*DAMPING is not read" and "locks" in printed(text)[1]


@pytest.mark.parametrize("materials", [None, [{"model": "elastic", "young": 1, "poisson": 0.49}, filled(9)[1]]])
def test_a_resumed_run_keeps_its_warning_once(materials, tmp_path, command):
    out, steps = tmp_path / "out", [FLOW]
    assert command("run", write_case(tmp_path, DISC, materials, steps, cell=LINEAR), "--out", out)[0] == 0
    first = kept(out)
    for added in ([], [{"strain": {"xx": 0.04, "yy": -0.04}}], []):
        steps += added
        case = write_case(tmp_path, DISC, materials, steps, cell=LINEAR)
        status, text = command("run", case, "--out", out, "--resume")
        assert status == 0 and len(first) == 1 and kept(out) == printed(text) == first


def test_a_resumed_run_does_not_warn_again_of_a_contrast_that_has_grown(tmp_path):
    paste = fs.PowerElastic(bulk=1, reference_stress=1e-6, reference_strain=0.01, exponent=0.8)
    given = fs.Cell(DISC), {0: fs.Elastic(young=1, poisson=0.3), 1: paste}
    steps = [fs.Step(strain={"xy": 0.01}), fs.Step(strain={"xy": 0.03})]
    first = fs.solve(*given, steps[:1], out=tmp_path).warnings
    assert len(first) == 1 and fs.solve(*given, steps, out=tmp_path, resume=True).warnings == first


def test_a_resumed_run_keeps_any_warning_of_its_earlier_increments(tmp_path):
    cell, materials = fs.Cell(DISC), {0: fs.J2(**J2), 1: fs.Elastic(**STIFF)}
    fs.solve(cell, materials, fs.Step(**FLOW), out=tmp_path, progress=lambda row: notes.warn("early"))
    assert fs.solve(cell, materials, fs.Step(**FLOW), out=tmp_path, resume=True).warnings == kept(tmp_path) == ["early"]


def _on_two_ranks(*words):
    beside = Path(sys.executable).parent / "mpiexec"
    words = [beside if beside.exists() else "mpiexec", "-n", "2", *words]
    return subprocess.run(words, stdin=subprocess.DEVNULL, capture_output=True, text=True, timeout=300, check=True)


@needs_module("mpi4py_fft")
@needs_program("mpiexec")
def test_a_warning_of_the_second_rank_alone_is_printed_and_kept(tmp_path):
    script = """if True:
        import sys
        from mpi4py.MPI import COMM_WORLD as comm
        import fe_spectral as fs
        from fe_spectral.base import notes

        def doubt(increment):
            if comm.rank == 1:
                notes.warn("far away")

        cell, law = fs.Cell([[0] * 4] * 4), fs.Elastic(young=1, poisson=0.3)
        fs.solve(cell, law, fs.Step(strain={"xx": 1}, increments=2), out=sys.argv[1], comm=comm, progress=doubt)
    """
    assert printed(_on_two_ranks(sys.executable, "-c", script, tmp_path).stderr) == kept(tmp_path) == ["far away"]


def _frame():
    phases = np.ones((8, 8), int)
    phases[4] = phases[:, 0] = 0  # a wall on the first plane of the second rank
    return phases


@needs_module("mpi4py_fft")
@needs_program("mpiexec")
@pytest.mark.parametrize(
    ("phases", "element", "materials"),
    [
        (fs.generators.spheres([20, 20], fraction=0.3), "linear", None),
        (_frame(), "linear-reduced", filled(1e-4)),
        (np.kron(np.eye(2, dtype=int), np.ones((4, 4), int)), "fourier", filled(1e-4)),  # a laminate on each rank
    ],
)
def test_two_ranks_warn_as_one_does(phases, element, materials, tmp_path, command):
    case = write_case(tmp_path, phases, materials, [FLOW], cell={"element": element})
    alone = printed(command("run", case, "--out", tmp_path / "one")[1])
    done = _on_two_ranks(COMMAND, "run", case, "--out", tmp_path / "two")
    assert len(alone) == 1 and printed(done.stderr) == kept(tmp_path / "two") == alone
