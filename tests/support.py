"""Helpers that the tests share."""

import csv
import importlib.util
import os
import shutil
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest

ROOT = Path(__file__).resolve().parent.parent
SHARED = ROOT.parent / "shared"
COMMAND = str(Path(sys.executable).parent / "fe-spectral")
COMPONENTS = ("xx", "yy", "zz", "xy", "xz", "yz")
ELEMENTS = ("fourier", "linear", "linear-bbar", "linear-reduced")


def _needs(present, what):
    """Skip where something outside the project is absent; in CI the test runs and fails instead."""
    return pytest.mark.skipif(not present and not os.environ.get("CI"), reason=f"{what} is absent")


needs_shared = _needs(SHARED.is_dir(), "../shared")


def needs_program(name):
    return _needs(shutil.which(name) or (Path(sys.executable).parent / name).exists(), name)


def needs_module(name):
    return _needs(importlib.util.find_spec(name), name)


def cli(*words, timeout=300, **options):
    """Run the command; ``.stdout`` holds both streams, and never a traceback."""
    done = subprocess.run(
        [COMMAND, *map(str, words)],
        stdin=subprocess.DEVNULL,
        stdout=subprocess.PIPE,
        stderr=subprocess.STDOUT,
        text=True,
        errors="replace",
        timeout=timeout,
        **options,
    )
    assert "Traceback" not in done.stdout, done.stdout
    return done


def response(folder, quantity="stress"):
    """Return the six columns of ``quantity`` from a run's response.csv."""
    with open(Path(folder) / "response.csv", newline="") as file:
        rows = list(csv.DictReader(file))
    return np.array([[float(row[f"{quantity}_{name}"]) for name in COMPONENTS] for row in rows]).reshape(-1, 6)


def irregular(shape, seed=0, labels=2):
    """Return a seeded cell with no symmetry, in which every label occurs."""
    count = int(np.prod(shape))
    return np.random.default_rng(seed).permutation(np.arange(count) % labels).reshape(shape)


def assert_close(actual, expected, tolerance):
    """Compare relative to the largest expected value."""
    expected = np.asarray(expected, dtype=float)
    np.testing.assert_allclose(actual, expected, rtol=0, atol=tolerance * np.abs(expected).max())
