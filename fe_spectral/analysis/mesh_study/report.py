"""A mesh study in words, and as plain data. Neither shows more digits than the study has earned."""

import math
import textwrap
from typing import Any

import numpy as np

from fe_spectral.analysis.mesh_study.errors import Estimate
from fe_spectral.analysis.mesh_study.extrapolation import Verdict
from fe_spectral.analysis.mesh_study.study import Level, MeshStudy
from fe_spectral.base.arrays import Array
from fe_spectral.physics.voigt import COMPONENTS

REFINE_VERSION = 1
_WIDTH = 116
#: Components below this part of the largest are left out of the table and the plot.
_SHOWN_FROM = 0.01
_MORE = "add a finer grid with --factors"
_VERDICTS = {
    Verdict.EXACT: "all grids agree to round-off, so the element is exact on this image and there is no order",
    Verdict.WITHIN_TOLERANCE: "the grids differ by no more than the solver's tolerance allows, so there is no order; "
    "lower tolerance in [solver] to see more",
    Verdict.REACHED_TOLERANCE: "the two finest grids differ by no more than the solver's tolerance allows, so there is "
    "no order; lower tolerance in [solver] to see more",
    Verdict.TOO_FEW: "two grids give no order and no extrapolation; that takes three",
    Verdict.OSCILLATING: f"not yet regular: the response oscillates from grid to grid; {_MORE}",
    Verdict.DIVERGING: f"not yet regular: it diverges, as the changes from grid to grid do not die away; {_MORE}, "
    "and look for locking, softening, or phases that touch only at corners",
    Verdict.ORDER_TOO_LOW: f"not yet regular: the order is too low to be believed of three grids; {_MORE}",
    Verdict.ORDER_TOO_HIGH: f"not yet regular: the order is higher than the element can keep up; {_MORE}",
    Verdict.UNSETTLED: f"not yet regular: the order still changes from grid to grid; {_MORE}",
}
#: The response was still on its way at the finest grid.
_STILL_MOVING = (Verdict.TOO_FEW, Verdict.DIVERGING, Verdict.ORDER_TOO_LOW)
_MEANING = (
    "Errors are those of your own grid: the largest over the history, relative to the largest value. Subdividing keeps "
    "the staircase of the voxels, so it measures the element's error on this image, not the image's error against the "
    "true shapes. "
)
_STAIRCASES = {
    None: "That was not estimated, and is often the larger of the two.",
    "redrawn": "That comes from the generator's shapes, drawn anew on the finest grid. The two errors may cancel.",
    "coarsened": "That is judged from the image at half its resolution, and may be off by a factor of three or more. "
    "It cannot see what the image has already lost, and does not apply if the voxels are the true shapes. The two "
    "errors may cancel.",
}


def percent(error: float, digits: int = 1) -> str:
    """Return a relative error to some significant digits.

    >>> percent(0.01234, 2), percent(0.27)
    ('1.2 %', '30 %')
    """
    return f"{float(f'{100 * error:.{digits}g}'):g} %"


def element_error(found: Estimate) -> str:
    if found.verdict == Verdict.REGULAR:
        return percent(found.element_error, 2)
    if found.verdict == Verdict.EXACT:
        return "none"
    if found.verdict == Verdict.WITHIN_TOLERANCE:
        return f"below {percent(found.noise)}"
    return f"{'probably more than' if found.verdict in _STILL_MOVING else 'roughly'} {percent(found.element_error)}"


def _rough(error: float, found: Estimate) -> str:
    return f"roughly {percent(error)}" if error > found.noise else f"below {percent(found.noise)}"


def shown_components(found: Estimate) -> list[int]:
    """Return the components that the solver finds, but for small ones whose error is nothing special."""
    sizes = np.abs(found.best * found.solved).max(axis=0)
    least = max(_SHOWN_FROM * sizes.max(), found.noise * found.scale)
    return [c for c, name in enumerate(COMPONENTS) if sizes[c] >= least or name in found.hidden]


def worst_increment(found: Estimate) -> int:
    """Return the index of the increment at which the own grid is furthest off."""
    errors = np.abs((found.responses[0] - found.best) * found.solved).max(axis=1)
    return int(np.flatnonzero(errors >= errors.max() - found.noise * found.scale)[-1])


def _rounded(value: float, doubt: float) -> str:
    """Return ``value`` up to the first digit that is in doubt."""
    digits = math.floor(math.log10(max(abs(value), doubt))) - math.floor(math.log10(doubt)) + 1
    return f"{value:#.{digits}g}".replace(".e", "e").rstrip(".") + f" +- {doubt:.1g}"


def _doubt(values: Array, limit: float) -> float:
    """Return how far the extrapolation reaches; or how far one component wanders in an otherwise regular sequence."""
    before, last = np.diff(values[-3:])
    reach = abs(limit - values[-1])
    return float(reach if before * last > 0 else max(reach, abs(before), abs(last)))


def _table(found: Estimate) -> list[str]:
    row = worst_increment(found)
    heads = "".join(f"{f'factor {factor}':>14}" for factor in found.factors)
    lines = [f"  {f'increment {row + 1}':16}{heads}" + ("" if found.extrapolated is None else "    extrapolated")]
    for c in shown_components(found):
        values = found.responses[:, row, c]
        line = f"  {COMPONENTS[c]:16}" + "".join(f"{value:14.6g}" for value in values)
        if found.extrapolated is not None:
            limit = found.extrapolated[row, c]
            line += f"    {_rounded(limit, max(_doubt(values, limit), found.noise * found.scale))}"
        lines.append(line)
    return lines if len(lines) > 1 else []


def _section(quantity: str, found: Estimate) -> list[str]:
    verdict = _VERDICTS[found.verdict] if found.order is None else f"regular, with observed order {found.order:.1f}"
    errors = {"of the element, on this image": element_error(found)}
    if found.staircase_error is not None and found.total_error is not None:
        errors["of the image's staircase"] = _rough(found.staircase_error, found)
        errors["of both, against the true shapes"] = _rough(found.total_error, found)
    sizes = [f"    {name + ':':36}{size}" for name, size in errors.items()]
    sizes += [
        f"    {f'of the element, in {name} alone:':36}roughly {percent(error)}" for name, error in found.hidden.items()
    ]
    heading = textwrap.fill(f"Mean {quantity}: {verdict}", _WIDTH, subsequent_indent="  ")
    return ["", heading, *_table(found), "  estimated discretisation error", *sizes]


def report(study: MeshStudy, increments: int) -> str:
    """Return the text for a terminal; the steps ask for that many ``increments``."""
    lines = [f'Mesh study with element "{study.element}"']
    for level in study.levels:
        outcome = f"failed after {len(level.result.increments)} increments" if level.failure else "solved"
        lines.append(
            f"  factor {level.factor:<4}{' x '.join(map(str, level.shape)):>20} voxels{level.seconds:9.1f} s  {outcome}"
        )
    usable = study.usable()
    if len(usable) < 2:
        return "\n".join([*lines, "", "There is nothing to compare: that takes the cell's own grid and one other."])
    if not study.estimates:
        return "\n".join([*lines, "", "There is nothing to compare: the mean response is prescribed, or zero."])
    if (shared := min(len(level.result.increments) for level in usable)) < increments:
        lines.append(f"  what follows holds for the first {shared} of {increments} increments only")
    for quantity, found in study.estimates.items():
        lines += _section(quantity, found)
    return "\n".join([*lines, "", textwrap.fill(_MEANING + _STAIRCASES[study.staircase], _WIDTH)])


def _plain_level(level: Level) -> dict[str, Any]:
    return {
        "factor": level.factor,
        "shape": list(level.shape),
        "failure": level.failure,
        "seconds": level.seconds,
        "time": level.result.time.tolist(),
        "strain": level.result.strain.tolist(),
        "stress": level.result.stress.tolist(),
    }


def _plain_estimate(found: Estimate) -> dict[str, Any]:
    return {
        "verdict": found.verdict.value,
        "order": found.order,
        "element_error": found.element_error,
        "staircase_error": found.staircase_error,
        "total_error": found.total_error,
        "hidden": found.hidden,
        "scale": found.scale,
        "noise": found.noise,
        "factors": found.factors,
        "increments": len(found.solved),
        "extrapolated": None if found.extrapolated is None else found.extrapolated.tolist(),
    }


def plain(study: MeshStudy, status: str) -> dict[str, Any]:
    """Return the content of refine.json."""
    estimates = {quantity: _plain_estimate(found) for quantity, found in study.estimates.items()}
    return {
        "format_version": REFINE_VERSION,
        "status": status,
        "element": study.element,
        "components": list(COMPONENTS),
        "meaning": _MEANING + _STAIRCASES[study.staircase],
        "warnings": study.warnings,
        **({"stress": None, "strain": None} | estimates),
        "levels": list(map(_plain_level, study.levels)),
        "staircase": study.staircase,
        "staircase_levels": list(map(_plain_level, study.staircase_levels)),
    }
