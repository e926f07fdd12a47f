"""Forked children, and a kernel cache that is full, out of reach or damaged."""

import multiprocessing
import os
import resource
import subprocess
import sys

import numpy as np
import pytest

import fe_spectral as fs
from fe_spectral.compute.threads import Threads
from fe_spectral_abaqus import Umat
from support import J2, assert_close, irregular, needs_program, with_inclusion, write_umat

pytestmark = pytest.mark.filterwarnings("ignore:.*fork.*:DeprecationWarning")
#: Only a child that hangs takes this long.
PATIENCE = 120


def in_children(job, *arguments):
    """Start a forked child for each argument; return a function that waits for what they return or raise."""
    context = multiprocessing.get_context("fork")
    answers = context.Queue()

    def work(number, argument):
        try:
            answers.put((number, job(argument)))
        except Exception as error:
            answers.put((number, str(error)))

    for pair in enumerate(arguments):
        context.Process(target=work, args=pair, daemon=True).start()
    return lambda: [answer for _, answer in sorted(answers.get(timeout=PATIENCE) for _ in arguments)]


def test_a_pool_of_threads_serves_a_child_and_then_its_parent():
    def job(factor):
        return pool.each(lambda lane: factor * lane, 3)

    pool = Threads(3)
    assert job(1) == [0, 1, 2] and in_children(job, 2)() == [[0, 2, 4]] and job(3) == [0, 3, 6]
    pool.close()


def test_a_child_solves_with_what_its_parent_has_used():
    """The cell has enough points for two batches, and so for two threads."""
    cell, settings = fs.Cell(irregular((21, 21, 21))), fs.Settings(threads=2, tolerance=1e-4, precision="double")
    materials = with_inclusion(fs.J2(**J2))

    def job(strain):
        solved = fs.solve(cell, materials, fs.Step(strain={"xx": strain}), settings).stress[0, 0]
        return solved, point.update([strain, 0, 0, 0, 0, 0])[0][0, 0]

    with fs.PointSet(fs.CellMaterial(cell, materials, settings), 1) as point:
        expected = job(1e-4)
        assert_close(in_children(job, 1e-4)()[0], expected, 1e-12)


@needs_program("gfortran")
def test_children_and_their_parent_do_not_share_a_umats_process(tmp_path):
    def job(strain):
        stresses = {point.update([0, 0, 0, strain, 0, 0])[0][0, 3] for _ in range(300)}
        if os.getpid() != parent:
            point.close()
        return stresses

    parent = os.getpid()
    with fs.PointSet(Umat(source=write_umat(tmp_path / "u.f", ""), props=[2.0, 0.0]), 1) as point:
        job(1.0)
        wait = in_children(job, 2.0, 3.0)
        assert job(4.0) == {4.0} and wait() == [{2.0}, {3.0}] and job(5.0) == {5.0}


@needs_program("gfortran")
def test_a_child_may_open_a_routine_with_hidden_state_but_not_carry_on_with_it(tmp_path):
    def job(afresh):
        return (fs.PointSet(umat, 1) if afresh else point).update([0, 0, 0, 1, 0, 0])[0][0, 3]

    umat = Umat(source=write_umat(tmp_path / "u.f", ""), props=[2.0, 0.0], hidden_state=True)
    with fs.PointSet(umat, 1) as point:
        opened, carried_on = in_children(job, True, False)()
    assert opened == 1 and "forked process" in carried_on


KERNELS = """
import sys
import numpy as np
from fe_spectral.compute.jit import kernel

@kernel
def total(values):
    result = values[0]
    for value in values[1:]:
        result += value
    return result

for dtype in sys.argv[1:]:
    print(total(np.arange(4, dtype=dtype)))
print("loaded", sum(total._dispatcher.stats.cache_hits.values()))
"""


@pytest.fixture
def kernels(tmp_path):
    """Run a script with one kernel; return how many of its variants came from the cache."""
    (script := tmp_path / "kernels.py").write_text(KERNELS)

    def run(*dtypes, room=resource.RLIM_INFINITY, **variables):
        done = subprocess.run(
            [sys.executable, script, *dtypes],
            env=os.environ | {"NUMBA_CACHE_DIR": str(tmp_path / "cache"), **variables},
            preexec_fn=lambda: resource.setrlimit(resource.RLIMIT_FSIZE, (room, room)),
            capture_output=True,
            text=True,
        )
        assert done.returncode == 0, done.stderr
        *totals, _, loaded = done.stdout.split()
        assert list(map(float, totals)) == [6] * len(dtypes)
        return int(loaded)

    return run


def test_a_cache_that_is_full_or_damaged(kernels, tmp_path):
    assert kernels("f8", room=2000) == 0 and not list(tmp_path.glob("cache/*/*.nbc"))
    assert kernels("f8", "i4", "f4") == 0
    first, second, third = sorted(tmp_path.glob("cache/*/*.nbc"))
    second.write_bytes(first.read_bytes())  # as when the index was written and the entry was not
    content = np.fromfile(third, np.uint8)
    content[len(content) // 3] ^= 1
    content.tofile(third)
    assert kernels("f8", "i4", "f4") == 1
    next(tmp_path.glob("cache/*/*.nbi")).write_bytes(b"\x80\x05")
    assert kernels("f8") == 0 and kernels("f8") == 1


def test_no_folder_can_hold_the_cache(kernels, tmp_path):
    """Files stand where the folders would, which stops even the superuser."""
    for name in ("cache", "__pycache__"):
        (tmp_path / name).touch()
    assert kernels("f8", XDG_CACHE_HOME=str(tmp_path / "cache")) == 0
