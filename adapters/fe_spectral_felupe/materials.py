"""FElupe's materials have ``gradient([F, statevars])`` and ``hessian(...)``, over two trailing axes."""

import math
from typing import Any

import numpy as np

from fe_spectral import InputError, Material, Points
from fe_spectral.extend import ENGINEERING, INDEX, PAIRS, Array
from fe_spectral_felupe.to_felupe import ToFelupe

__all__ = ["FelupeMaterial", "ToFelupe"]

_I, _J = np.array(PAIRS).T


class FelupeMaterial(Material):
    """A small-strain material of FElupe's, for use in a cell. It is given F = 1 + strain."""

    def __init__(self, umat: Any) -> None:
        if not all(hasattr(umat, name) for name in ("gradient", "hessian")):
            raise InputError(f"a {type(umat).__name__} is no FElupe material: it needs gradient and hessian")
        given = getattr(umat, "x", [np.eye(3), np.zeros(0)])
        if len(given) != 2 or np.shape(given[0]) != (3, 3):
            raise InputError(f"{type(umat).__name__} is not a three-dimensional material of the displacement alone")
        self._umat, self._shape = umat, np.shape(given[-1])
        self.state = {"statevars": math.prod(self._shape)} if math.prod(self._shape) else {}

    def identity(self) -> str:
        return f"FelupeMaterial({type(self._umat).__name__}, {getattr(self._umat, 'kwargs', None)})"

    def update(self, points: Points) -> None:
        count = len(points)
        strain = (points.stran + points.dstran) / ENGINEERING
        gradient = (strain.T[INDEX] + np.eye(3)[..., None])[:, :, None]

        def arguments() -> list[Array]:  # fresh copies, because FElupe's laws write into them
            return [gradient.copy(), points.statev.T.reshape(*self._shape, 1, count).copy()]

        tangent = np.broadcast_to(self._umat.hessian(arguments())[0], (3, 3, 3, 3, 1, count))[..., 0, :]
        stress, state = self._umat.gradient(arguments())
        rows = (tangent[_I, _J] + tangent[_J, _I]) / 2
        points.ddsdde[:] = np.moveaxis(rows[:, _I, _J] + rows[:, _J, _I], -1, 0) / 2
        points.stress[:] = (stress[_I, _J, 0] + stress[_J, _I, 0]).T / 2
        if self.state:
            points.statev[:] = np.reshape(state, (-1, count)).T
