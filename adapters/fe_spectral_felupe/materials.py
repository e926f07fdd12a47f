"""FElupe's materials have ``gradient([F, statevars])`` and ``hessian(...)``, over two trailing axes."""

import hashlib
import math
from typing import Any

import numpy as np

from fe_spectral.errors import InputError
from fe_spectral.materials.base import Clock, Job, Material, Points, blank_tangent
from fe_spectral.materials.point_set import initial_state, respond
from fe_spectral.voigt import ENGINEERING, INDEX, PAIRS, Array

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
        count, strain = len(points), (points.stran + points.dstran) / ENGINEERING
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


class ToFelupe:
    """One of our materials, such as a ``CellMaterial``, as the ``umat`` of a FElupe solid body at small strain.

    FElupe knows no time, so each substep lasts ``dtime``. The state variables are the elapsed time, the strain, the
    stress and the material's own. Close it to end the processes of a UMAT.
    """

    def __init__(self, material: Material, dtime: float = 1.0) -> None:
        material.check(False)
        material.open(Job())
        self.material, self.dtime = material, dtime
        self.x = [np.eye(3), np.zeros(13 + material.nstate)]
        self._initial = initial_state(material, 1)
        #: The tangents of recent stress updates, by a digest of their arguments.
        self._tangents: dict[bytes, Array] = {}

    def _update(self, x: list[Array]) -> tuple[Array, Array]:
        gradient, trailing = x[0].reshape(3, 3, -1), x[0].shape[2:]
        state = x[-1].reshape(len(self.x[1]), -1).T.copy()
        state[state[:, 0] == 0, 13:] = self._initial
        strain = (gradient[_I, _J] + gradient[_J, _I] - 2 * np.eye(3)[_I, _J, None]).T * ENGINEERING / 2
        time = float(state[:, 0].max())
        clock = Clock((time, time), self.dtime, kinc=round(time / self.dtime) + 1)
        stran, stress, statev = (np.ascontiguousarray(part) for part in np.hsplit(state[:, 1:], [6, 12]))
        points = Points(
            stress, statev, blank_tangent(self.material, len(state)), stran, np.ascontiguousarray(strain - stran), clock
        )
        tangent = np.moveaxis(respond(self.material, points), 0, -1)[INDEX][:, :, INDEX].reshape(3, 3, 3, 3, *trailing)
        state = np.column_stack([state[:, 0] + self.dtime, strain, points.stress, points.statev]).T.reshape(
            -1, *trailing
        )
        self._tangents = dict(list(self._tangents.items())[-62:]) | {_key(x[0], x[-1]): tangent}
        return points.stress.T[INDEX].reshape(3, 3, *trailing), state

    def gradient(self, x: list[Array]) -> list[Array]:
        return list(self._update(x))

    def hessian(self, x: list[Array]) -> list[Array]:
        """FElupe asks for the tangent separately; the one found with the stress saves solving each cell twice."""
        if _key(x[0], x[-1]) not in self._tangents:
            self._update(x)
        return [self._tangents[_key(x[0], x[-1])].copy()]

    def close(self) -> None:
        self.material.close()


def _key(*arrays: Array) -> bytes:
    return hashlib.sha256(b"".join(repr(array.shape).encode() + array.tobytes() for array in arrays)).digest()
