"""The commands, in processes that lack what Windows lacks and that print in its code page."""

import json
import os
import subprocess
import sys

import numpy as np
import pytest
import pyvista
import scipy.io

import deck_writer
from fe_spectral import InputError
from fe_spectral.io.results import ownership
from support import SIX, STIFF, UMATS, assert_close, irregular, response, write_case

#: As sitecustomize.py on PYTHONPATH, this acts on Python and on all its child processes.
HIDING = """
import os
import select
import signal
import sys

sys.modules.update(dict.fromkeys(["fcntl", "resource", "termios"]))
LACKING = {
    os: "fork forkpty register_at_fork sched_getaffinity sysconf memfd_create pread pwrite killpg setsid O_ACCMODE",
    signal: "SIGKILL SIGALRM SIGQUIT SIGHUP SIGPIPE alarm setitimer",
    select: "poll epoll",
}
for module, names in LACKING.items():
    for name in names.split():
        vars(module).pop(name, None)

def hide_files(event, details):
    if event == "open" and isinstance(details[0], str | os.PathLike):
        path = os.fspath(details[0])
        if path.startswith(("/proc/", "/sys/")):
            raise FileNotFoundError(2, "No such file or directory", path)

sys.addaudithook(hide_files)
"""
#: Runs command lines in one process, and ends with the first status that is not 0.
COMMANDS = """
import sys, warnings
warnings.filterwarnings("error", category=EncodingWarning, module="fe_spectral")
from fe_spectral.cli import main
for line in sys.argv[1:]:
    if status := main(line.split()):
        sys.exit(status)
"""
HOLDER = """
import pathlib, sys
from fe_spectral.io.results import ownership
with ownership.occupied(pathlib.Path(sys.argv[1])):
    print("held", flush=True)
    sys.stdin.read()
"""
LAW = """
import pathlib
import numpy as np
import fe_spectral as fs

YOUNG = float((pathlib.Path(__file__).parent / "data" / "young.txt").read_bytes())

class Spring(fs.Material):
    def update(self, points):
        points.ddsdde[:] = np.diag(YOUNG * np.array([1, 1, 1, 0.5, 0.5, 0.5]))
        points.stress += points.dstran @ points.ddsdde[0]
"""


@pytest.fixture(scope="module")
def environment(tmp_path_factory):
    folder = tmp_path_factory.mktemp("hiding")
    (folder / "sitecustomize.py").write_text(HIDING)
    return os.environ | {
        "PYTHONPATH": os.pathsep.join(filter(None, [str(folder), os.environ.get("PYTHONPATH")])),
        "PYTHONIOENCODING": "cp1252",
        "PYTHONWARNDEFAULTENCODING": "1",
    }


@pytest.fixture
def bare(tmp_path, environment):
    def run(*lines, status=0):
        words = [sys.executable, "-c", COMMANDS, *lines]
        done = subprocess.run(words, cwd=tmp_path, env=environment, capture_output=True)
        said = (done.stdout + done.stderr).decode("cp1252")
        assert done.returncode == status, said
        return said

    return run


def test_the_means_are_hidden_from_children_too(environment):
    code = "import os; print(hasattr(os, 'fork')); import fcntl"
    parent = f"import subprocess, sys; subprocess.run([sys.executable, '-P', '-c', {code!r}])"
    done = subprocess.run([sys.executable, "-c", parent], env=environment, capture_output=True, text=True)
    assert done.stdout.strip() == "False" and "ModuleNotFoundError" in done.stderr


def test_a_python_law_runs_resumes_and_is_known_by_its_data(tmp_path, command, bare):
    (tmp_path / "law.py").write_text(LAW)
    (tmp_path / "data").mkdir()
    (tmp_path / "data/young.txt").write_text("70")
    materials = [{"model": "law.py:Spring"}, {"model": "elastic", **STIFF}]
    steps = [{"strain": SIX}, {"strain": {"xx": 0.0}}]
    write_case(tmp_path, materials=materials, steps=steps[:1], name="short.toml")
    case = write_case(tmp_path, materials=materials, steps=steps)
    said = bare("run short.toml --out 結果", "run case.toml --out 結果 --resume", "check-material case.toml")
    assert "resuming after increment 1" in said and r"\u7d50\u679c" in said
    assert command("run", case, "--out", tmp_path / "usual")[0] == 0
    assert_close(response(tmp_path / "結果"), response(tmp_path / "usual"), 1e-9)
    assert sorted(os.listdir(tmp_path / "結果")) == sorted(
        {*os.listdir(tmp_path / "usual"), "fields_000001.vti", "checkpoint-000002"}
    )
    (tmp_path / "data/young.txt").write_text("71")
    assert "file data/young.txt" in bare("run case.toml --out 結果 --resume", status=2)


def test_the_other_commands_and_their_child_processes_work(tmp_path, bare):
    phases = irregular((4, 5, 3))
    image = pyvista.ImageData(dimensions=np.add(phases.shape, 1))
    image.cell_data["phase"] = phases.ravel("F")
    image.save(tmp_path / "cell.vti")
    scipy.io.savemat(tmp_path / "cell.mat", {"phase": phases})
    materials = [{"model": "elastic", "young": 70.0, "poisson": 0.3}, {"model": "elastic", **STIFF}]
    materials = [table | {"conductivity": table["young"]} for table in materials]
    for kind in ("vti", "mat"):
        write_case(tmp_path, f"cell.{kind}", materials, [{"strain": SIX}], f"{kind}.toml", {"element": "linear"})
    numbers = deck_writer.numbering((2, 2, 2))
    sections = deck_writer.sections(numbers, np.zeros((2, 2, 2), int))
    deck_writer.write(tmp_path, deck_writer.mesh(numbers), sections, deck_writer.elastic("M0", 200.0))
    deck_writer.write_deck_case(tmp_path, '[[material]]\nphases = "rest"\nmodel = "deck"')
    said = bare(
        "run mat.toml --out out",
        "plot out",
        "compare vti.toml --out both --tolerance 1e-4",
        "info mat.toml",
        "stiffness mat.toml",
        "conductivity mat.toml",
        "export case.toml --out again.inp",
        "refine case.toml --factors 1 2 3 --no-staircase",
        "run case.toml --out deck",
    )
    assert "4 x 5 x 3" in said and (tmp_path / "out/view.png").stat().st_size
    assert_close(response(tmp_path / "out"), response(tmp_path / "both/spectral"), 1e-9)
    assert response(tmp_path / "deck")[0, 0] == pytest.approx(200.0 * 0.01)
    assert b"\r" not in b"".join(path.read_bytes() for path in [*tmp_path.glob("deck/*.csv"), tmp_path / "again.inp"])
    peak = json.loads((tmp_path / "out/summary.json").read_bytes())["peak_memory_bytes"]
    assert peak > 1e7 if sys.platform == "win32" else peak is None


def test_a_umat_can_be_exported_and_its_run_is_refused_with_the_way_out(tmp_path, bare):
    umat = {"model": "umat", "source": UMATS / "j2.f", "props": [70.0, 0.3, 0.1, 0.3, 1.0], "nstatv": 7}
    write_case(tmp_path, materials=[umat, {"model": "elastic", **STIFF}])
    said = bare("export case.toml --format abaqus", "run case.toml --out out", status=2)
    assert "WSL" in said and not (tmp_path / "out").exists()
    assert "*USER MATERIAL" in (tmp_path / "case.inp").read_text()


@pytest.mark.parametrize("hidden", [False, True])
def test_a_run_keeps_others_out_until_it_is_killed(hidden, tmp_path, environment):
    def holder():
        pipes = dict.fromkeys(["stdin", "stdout", "stderr"], subprocess.PIPE)
        words = [sys.executable, "-c", HOLDER, tmp_path]
        return subprocess.Popen(words, env=environment if hidden else None, text=True, **pipes)

    with holder() as first:
        assert first.stdout.readline() == "held\n"
        assert "in use by another run" in holder().communicate()[1]
        first.kill()
    assert holder().communicate()[0] == "held\n"
    assert not os.listdir(tmp_path)


def test_the_lock_of_version_0_1_is_heeded(tmp_path):
    import fcntl

    handle = os.open(tmp_path, os.O_RDONLY)
    fcntl.flock(handle, fcntl.LOCK_EX)
    with pytest.raises(InputError, match="in use"), ownership.occupied(tmp_path):
        pass
    os.close(handle)
