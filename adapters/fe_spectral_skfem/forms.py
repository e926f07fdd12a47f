"""The weak form of small-strain equilibrium in scikit-fem, with tensors in UMAT's order."""

from typing import Any

import numpy as np
from skfem import BilinearForm, LinearForm

from fe_spectral.extend import Array


def strain(u: Any, dx: Array | None = None) -> Array:
    """Return the engineering strain of a vector field, as (6, elements, points). 2D fields are in plane strain.

    Given the integration weights ``dx``, the volume change is replaced by its mean over the element (B-bar).
    """
    g = np.zeros((3, 3, *u.grad.shape[2:]))
    g[: u.grad.shape[0], : u.grad.shape[1]] = u.grad
    e = np.array([g[0, 0], g[1, 1], g[2, 2], g[0, 1] + g[1, 0], g[0, 2] + g[2, 0], g[1, 2] + g[2, 1]])
    if dx is not None:
        volume = e[:3].sum(axis=0)
        e[:3] += (np.average(volume, axis=1, weights=dx)[:, None] - volume) / 3
    return e


def stiffness_form(dx: Array | None) -> Any:
    """Takes ``tangent`` as (6, 6, elements, points)."""
    return BilinearForm(
        lambda u, v, w: np.einsum("iep,ijep,jep->ep", strain(v, dx), np.asarray(w.tangent), strain(u, dx))
    )


def force_form(dx: Array | None) -> Any:
    """Takes ``stress`` as (6, elements, points)."""
    return LinearForm(lambda v, w: np.einsum("iep,iep->ep", strain(v, dx), np.asarray(w.stress)))
