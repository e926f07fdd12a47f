import json
import random
import resource
import shutil
import signal
import subprocess
import time

import numpy as np
import pytest
import pyvista

from support import COMMAND, J2, ROOT, SIX, STIFF, assert_close, cli, irregular, response, write_case

STEPS = [{"strain": SIX, "increments": 15}, {"stress": {"xx": 0}, "increments": 15}]
TABLES = ("response.csv", "phases.csv", "fields.pvd", "fields_000030.vti")


def contents(folder):
    return [(folder / name).read_bytes() for name in TABLES]


@pytest.mark.parametrize("seed, stop", list(enumerate([signal.SIGKILL, signal.SIGKILL, signal.SIGTERM, signal.SIGINT])))
def test_a_run_stopped_at_random_moments_resumes_to_the_same_bytes(seed, stop, tmp_path, command):
    case = write_case(tmp_path, irregular((12, 11, 10)), steps=STEPS, cell={"element": ["linear", "fourier"][seed % 2]})
    assert command("run", case, "--out", tmp_path / "whole")[0] == 0
    generator, out, stopped = random.Random(seed), tmp_path / "out", 0
    for _ in range(3):
        with subprocess.Popen(
            [COMMAND, "run", case, "--out", out, "--resume"],
            stdout=subprocess.PIPE,
            stderr=subprocess.STDOUT,
            preexec_fn=lambda: signal.signal(signal.SIGINT, signal.SIG_DFL),  # a background job inherits it ignored
        ) as run:
            for _line in range(generator.randint(2, 6)):
                run.stdout.readline()
            time.sleep(generator.uniform(0, 0.02))
            run.send_signal(stop)
            assert b"Traceback" not in run.stdout.read()
        stopped += run.returncode in (-stop, 128 + stop)
        assert all(pyvista.read(path).n_cells == 1320 for path in out.glob("fields_*.vti"))
    assert stopped and command("run", case, "--out", out, "--resume")[0] == 0
    assert contents(out) == contents(tmp_path / "whole") and not list(out.glob(".*"))


@pytest.mark.parametrize("room", [3_000, 7_000, 12_000])
def test_a_full_disk(room, tmp_path, command):
    """A limit on file size stands in for it: the fields, a table or a checkpoint is the first not to fit."""
    case = write_case(tmp_path, irregular((3, 3, 2)), steps=STEPS)
    command("run", case, "--out", tmp_path / "whole")
    done = cli(
        "run",
        case,
        "--out",
        tmp_path / "out",
        preexec_fn=lambda: resource.setrlimit(resource.RLIMIT_FSIZE, (room, room)),
    )
    assert done.returncode == 4 and "cannot write" in done.stdout
    assert command("run", case, "--out", tmp_path / "out", "--resume")[0] == 0
    assert contents(tmp_path / "out") == contents(tmp_path / "whole")


@pytest.mark.parametrize("backend, fields", [("spectral", True), ("spectral", False), ("skfem", True)])
def test_steps_may_be_added(backend, fields, tmp_path, command):
    options = {"output": {"fields": fields}, "solver": {"tolerance": 1e-10}}
    words = "--backend", backend, "--out"
    command("run", write_case(tmp_path, steps=STEPS[:1], **options), *words, tmp_path / "out")
    case = write_case(tmp_path, steps=STEPS, **options)
    command("run", case, *words, tmp_path / "whole")
    for _ in range(2):  # the second time there is nothing left to do
        status, said = command("run", case, *words, tmp_path / "out", "--resume")
        assert status == 0 and ("resuming after" in said) == fields
        assert_close(response(tmp_path / "out"), response(tmp_path / "whole"), 1e-9)


@pytest.mark.parametrize(
    "change, words",
    [
        ({"phases": irregular((4, 5, 3), seed=1)}, "cell has changed in its phases"),
        ({"cell": {"size": [4, 5, 4]}}, "cell has changed in its size"),
        ({"cell": {"element": "linear"}}, "cell has changed in its element"),
        (
            {"materials": [{"model": "j2", **J2, "young": 70.001}, {"model": "elastic", **STIFF}]},
            "material of phase 0 has changed",
        ),
        ({"steps": [{"strain": SIX, "increments": 4}]}, "step 1 has changed"),
    ],
)
def test_a_changed_case_is_refused(change, words, tmp_path, command):
    command("run", write_case(tmp_path), "--out", tmp_path / "out")
    before = {path: path.read_bytes() for path in (tmp_path / "out").rglob("*.*")}
    status, said = command("run", write_case(tmp_path, **change), "--out", tmp_path / "out", "--resume")
    assert status == 2 and words in said
    assert before == {path: path.read_bytes() for path in (tmp_path / "out").rglob("*.*")}


def test_a_checkpoint_of_a_later_version_is_refused(tmp_path, command):
    command("run", case := write_case(tmp_path), "--out", tmp_path / "out")
    manifest = tmp_path / "out/checkpoint.json"
    manifest.write_text(json.dumps(json.loads(manifest.read_text()) | {"version": 2}))
    assert "its version is 2" in command("run", case, "--out", tmp_path / "out", "--resume")[1]


@pytest.mark.parametrize("element", ["fourier", "linear"])
def test_what_version_1_stored_still_opens_and_resumes(element, tmp_path, command):
    """The files in tests/stored are never regenerated: they stand for what users hold."""
    folder = shutil.copytree(ROOT / "tests/stored/version-1", tmp_path / "stored")
    case, out = folder / f"{element}.toml", folder / element
    assert command("plot", out, "--kind", "slice")[0] == 0
    stored = response(out)
    case.write_text(case.read_text() + "\n[[step]]\nstrain = { xx = -0.002 }\n")
    assert "resuming after increment 2" in command("run", case, "--out", out, "--resume")[1]
    command("run", case, "--out", tmp_path / "whole")
    assert np.array_equal(response(out)[:2], stored)
    assert_close(response(out), response(tmp_path / "whole"), 1e-8)


def test_an_interrupt_inside_a_destructor_still_stops_the_command(tmp_path, command, monkeypatch):
    class Interrupted:
        def __del__(self):
            signal.raise_signal(signal.SIGTERM)

    def main(arguments):
        Interrupted()
        for _ in range(500):
            time.sleep(0.01)
        return 0

    monkeypatch.setattr("fe_spectral.cli.run.main", main)
    status, said = command("run", write_case(tmp_path), "--out", tmp_path / "out")
    assert status != 0 and "--resume" in said and "Traceback" not in said
