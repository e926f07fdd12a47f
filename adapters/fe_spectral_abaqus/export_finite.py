"""Steps at finite strain as what a deck can prescribe: components of F and of P.

A load is first written out with two different guesses for whatever only a solve can tell. If that makes no difference,
no solve is needed.
"""

from collections.abc import Callable, Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from fe_spectral import Result, Step
from fe_spectral.extend import INDEX, Array, Load, finite_ramp

_UNIT = np.eye(3)
#: Two sets of nine values with no symmetry.
_GUESSES = 0.1 * np.sin(np.outer([1.0, 2.3], np.arange(1, 10) ** 2))
_ROUND_OFF = 1e-12


class Drive(NamedTuple):
    """What one step of a deck prescribes."""

    free: NDArray[np.bool_]
    #: Strain or F - 1, and stress where ``free``: at the start, and then at equal times up to the end.
    values: Array
    #: The components that need an amplitude, since the program would not ramp them to these values by itself.
    tabulated: NDArray[np.bool_]

    def restricted(self, driven: NDArray[np.bool_]) -> "Drive":
        """Return it with the components that are not ``driven`` held at zero."""
        return Drive(self.free & driven, np.where(driven, self.values, 0.0), self.tabulated & driven)


def finite_drives(
    steps: Sequence[Step], calculix: bool, driven: NDArray[np.bool_], solve: Callable[[int], Result]
) -> tuple[list[Drive], int]:
    """Return them, and how many steps ``solve`` has had to take for that. Only ``driven`` components of F count."""
    first, second = (_drives(steps, calculix, guess, None) for guess in _GUESSES)
    unknown = [number for number, pair in enumerate(zip(first, second), 1) if not _alike(*pair)]
    if not unknown:
        return first, 0
    result = solve(unknown[-1])
    solved = np.stack([(result.deformation - _UNIT) * driven.reshape(3, 3), result.piola], axis=1).reshape(-1, 2, 9)
    return _drives(steps, calculix, _GUESSES[0], solved), unknown[-1]


def _alike(first: Drive, second: Drive) -> bool:
    gap = np.abs(first.values - second.values)
    gap[:-1, ~first.tabulated] = 0.0
    return bool((first.free == second.free).all() and gap.max() <= _ROUND_OFF)


def _drives(steps: Sequence[Step], calculix: bool, guess: Array, solved: Array | None) -> list[Drive]:
    """``states`` holds F - 1 and P at rest, and after each increment."""
    states = [np.zeros((2, 9))]
    if solved is not None:
        states += list(solved)
    drives: list[Drive] = []
    end, done = Load.at_rest(9, 0.0), 0
    for number, step in enumerate(steps, 1):
        start, end = finite_ramp(step, number, end, *states[done])
        if len(states) == done + 1:
            states += [_state(start.towards(end, k / step.increments), guess) for k in range(1, step.increments + 1)]
        held = ~drives[-1].free if drives else np.zeros(9, bool)
        if end.is_true:
            free = _free_in_f(end)
            path = np.array(states[done : done + step.increments + 1])
            values = np.where(free, path[:, 1], path[:, 0])
            values[np.abs(values) < _ROUND_OFF * ~free] = 0.0
            tabulated = np.abs(values).max(axis=0) > 0
            if not calculix:  # Abaqus adds the reaction of a lifted constraint, and ramps that down over the step
                values -= np.outer(np.linspace(1, 0, len(values)), values[0] * (free & held))
            drives.append(Drive(free, values, tabulated))
        else:
            released = end.free & held
            drives.append(
                Drive(end.free, np.array([start.values, end.values]), released & (calculix and step.increments > 1))
            )
        done += step.increments
    return drives


def _free_in_f(load: Load) -> NDArray[np.bool_]:
    """Of a free shear, xy is left free and yx held. In a cell that has turned, F and the strain have other axes."""
    turned = load.rotation is not None and np.abs(load.rotation - _UNIT).max() > _ROUND_OFF
    return np.triu(load.free[INDEX]).ravel() & (not turned)


def _state(load: Load, guess: Array) -> Array:
    """Return F - 1 and P under a load, with the guess for what it leaves open."""
    guess = guess[: len(load.values)]
    strain, stress = np.where(load.free, guess, load.values), np.where(load.free, load.values, guess)
    if not load.is_true:
        return np.array([strain, stress])
    principal, axes = np.linalg.eigh(strain[INDEX])
    deformation = axes * np.exp(principal) @ axes.T @ (_UNIT if load.rotation is None else load.rotation)
    piola = np.exp(principal.sum()) * stress[INDEX] @ np.linalg.inv(deformation).T
    return np.array([deformation - _UNIT, piola]).reshape(2, 9)
