"""Directions in which a cell conducts nothing. A solve only tends to zero there; the result is to say zero."""

import numpy as np

from fe_spectral.analysis.unit_loads import Response, best_of_pairs
from fe_spectral.base import notes
from fe_spectral.base.arrays import Array
from fe_spectral.materials.conductor import principal_values
from fe_spectral.model.boundary import FREE, PERIODIC, Boundary

#: Under a unit gradient, a root mean square flux below this part of the poorest conductivity means that no path
#: crosses the cell. The solver stops there too. One path, a voxel wide, through 1000^3 voxels has 1e-3.
_NO_PATH = 1e-6
#: A flux below this part of the best conductivity is lost in round-off.
_ROUND_OFF = 1e-11
#: The entries are good to this many tolerances, and so is the zero that they make for a direction between the axes ...
_TOLERANCES = 10.0
#: ... but a direction that conducts this part of what the axes do is never taken for blocked.
_SURELY_OPEN = 1e-4


def resolved_tensor(columns: list[Response], tensors: Array, tolerance: float, boundary: Boundary) -> Array:
    """Return the effective tensor of a cell of these ``tensors``, and warn of the directions that are blocked."""
    values = np.concatenate([principal_values(tensor) for tensor in tensors])
    poorest = values[values > 0].min(initial=values.max())
    insulates = not values.all()
    no_path = _NO_PATH * poorest if insulates else 0.0
    noise = _ROUND_OFF * values.max()
    sizes = np.array([column.size for column in columns])
    open_axes = sizes > max(no_path, noise)
    tensor = np.where(np.outer(open_axes, open_axes), best_of_pairs(columns), 0.0)
    without_flux = ~open_axes & (np.array(boundary) != FREE)
    if (blocked := without_flux & insulates & (sizes <= no_path)).any():
        advice = ""
        if PERIODIC in np.array(boundary)[blocked]:
            advice = "; a path counts only if it meets itself across the cell's opposite faces"
        notes.warn(f"nothing percolates along {_names(blocked)}, so the conductivity there is zero{advice}")
    if (lost := without_flux & ~blocked).any():
        notes.warn(
            f"the conductivity along {_names(lost)} is given as zero: if there is any, it is below {noise:.0e} and "
            "lost in round-off beside the best conductor"
        )
    if insulates and open_axes.any():
        part = np.ix_(open_axes, open_axes)
        tensor[part] = _without_oblique(tensor[part], np.eye(3)[open_axes], tolerance)
    return tensor


def _names(axes: Array) -> str:
    return ", ".join(name for name, chosen in zip("xyz", axes) if chosen)


def _without_oblique(tensor: Array, axes: Array, tolerance: float) -> Array:
    """Make zero what is left in blocked directions that lie between these ``axes``, as across diagonal channels."""
    roots = np.sqrt(np.abs(tensor.diagonal()))
    values, modes = np.linalg.eigh(tensor / np.outer(roots, roots))
    blocked = values <= min(_TOLERANCES * tolerance, _SURELY_OPEN)
    if not blocked.any():
        return tensor
    directions = np.linalg.qr(modes[:, blocked] / roots[:, None])[0].T @ axes
    where = " or ".join(map(_direction_text, directions))
    notes.warn(f"nothing percolates along {where}, to within the tolerance, so the conductivity there is zero")
    kept = modes[:, ~blocked] * np.sqrt(values[~blocked]) * roots[:, None]
    return kept @ kept.T


def _direction_text(direction: Array) -> str:
    rounded = direction.round(3)
    rounded = rounded * np.sign(rounded[rounded != 0][0]) + 0.0
    return f"({', '.join(f'{part:g}' for part in rounded)})"
