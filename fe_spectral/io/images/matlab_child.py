"""Copy the arrays of one MATLAB variable into an .npz file: ``python matlab_child.py FILE.mat NAME OUT.npz``.

This runs as a process of its own, because SciPy's reader can crash on a damaged file.
"""

import sys
from collections.abc import Iterator
from typing import Any

import numpy as np

from fe_spectral.base import system


def _arrays(name: str, value: Any) -> Iterator[tuple[str, Any]]:
    """Yield an array of numbers, or those of a struct at any depth."""
    if not isinstance(value, np.ndarray):
        return
    if value.dtype.names and value.size == 1:
        for field in value.dtype.names:
            yield from _arrays(f"{name}/{field}", value[field].item())
    elif value.dtype.kind in "biufc":
        yield name, value


if __name__ == "__main__":
    from scipy.io import loadmat

    system.expect_crash()
    path, variable, target = sys.argv[1:]
    # With the slash, no name is taken for an argument of savez.
    np.savez(target, **dict(_arrays(f"/{variable}", loadmat(path, variable_names=[variable])[variable])))
