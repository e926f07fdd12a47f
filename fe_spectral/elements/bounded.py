"""Trilinear bricks in a cell whose faces are not all periodic.

The unknowns are a nodal fluctuation for each parity class of ``model/reflections.py``, with zeros where a face holds
it. Forces are means over the images, and have zeros there too.

Sines and cosines are the exact modes of an orthotropic medium between mirrors. Between other faces they are those of
each unknown by itself, which makes a medium whose stiffness is within Korn's constant of the true one.
"""

from collections.abc import Iterator
from typing import Any

import numpy as np

from fe_spectral.base.arrays import Array
from fe_spectral.compute.memory import Reals
from fe_spectral.elements.linear import LinearElement, axis_factors
from fe_spectral.elements.spectral import Filter
from fe_spectral.elements.sums import STRESS
from fe_spectral.elements.symbol import Symbol
from fe_spectral.grid.real_transform import RealTransform, Shapes, cycles, own_columns
from fe_spectral.grid.serial import Grid
from fe_spectral.model.boundary import AXES, MIRROR, PERIODIC, Boundary
from fe_spectral.model.cell import Cell
from fe_spectral.model.reflections import Parity, Reflections
from fe_spectral.physics.base import Physics

_ORTHOTROPY = Reflections(Boundary(MIRROR, MIRROR, MIRROR))
#: The row of an axis's factors that couples its unknown to the others.
_SLOPE = 1


class BoundedElement(LinearElement):
    def __init__(self, cell: Cell, grid: Grid, physics: Physics, reflections: Reflections) -> None:
        super().__init__(cell, grid, physics, reflections)
        self._real_transforms: dict[Any, RealTransform] = {}

    def _make_symbol(self) -> Symbol:
        x, y, z = map(self._factors, range(len(AXES)))
        columns = own_columns(self.grid, self.nodes.plane)
        y, z = (factors[:, index.ravel()[columns]] for factors, index in zip((y, z), np.indices(self.nodes.whole[1:])))
        return self._symbol(x, y, z, np.full(y.shape[1], 1 / self.grid.total_voxels))

    def _factors(self, axis: int) -> Array:
        faces = self.cell.boundary[axis]
        factors = axis_factors(cycles(self.grid.shape[axis], faces != PERIODIC), self.spacing[axis])
        if faces != PERIODIC:
            factors[:, 1:-1] /= 2  # the mean square of a wave, unless it is constant or alternates
        if faces not in (PERIODIC, MIRROR):
            factors[_SLOPE] = 0.0
        return factors

    def media(self, stiffness: Array) -> list[Array]:
        return super().media(stiffness * _ORTHOTROPY.coupled(self.physics.size))

    def _shapes(self, odd: Parity) -> list[Shapes]:
        """Along its own axis a displacement has the derivative of the wave that the others have."""
        held = self.reflections.held(odd, self.fft_fields)
        signs = 1 - 2 * np.eye(len(AXES)) if self.fft_fields > 1 else np.ones(held.shape)
        bounded = np.array(self.nodes.bounded)
        return np.stack([~held, np.where(held | ~bounded, signs, 0.0)], axis=-1).tolist()

    def filtered(self, forces: Reals, operation: Filter, out: Reals | None) -> float:
        if forces.dtype not in self._real_transforms:
            self._real_transforms[forces.dtype] = RealTransform(self.grid, self.nodes.bounded, forces.dtype)

        def in_place(modes: Reals, start: int, stop: int) -> float:
            return operation(modes, None if out is None else modes, start, stop)

        targets: Any = [None] * self.images if out is None else self.by_class(out)
        convolve = self._real_transforms[forces.dtype].convolve
        return sum(
            convolve(field, self._shapes(odd), in_place, target)
            for odd, field, target in zip(self.reflections.classes, self.by_class(forces), targets)
        )

    def _image(self, unknowns: Reals, image: int) -> tuple[Reals, Reals]:
        signs = self.reflections.component_signs(self.physics.size)[image]
        mean = (signs * self.mean(unknowns)).astype(unknowns.dtype)
        classes = self.by_class(unknowns)
        if self.images == 1:
            return mean, classes[0]
        return mean, np.einsum("p,pun->un", self.reflections.signs[image].astype(unknowns.dtype), classes)

    def _join(self, totals: Iterator[Array], out: Reals) -> Array:
        """The images' forces are written in the places of the classes, and then combined."""
        of_images = np.array(list(totals))
        mean = of_images.mean(axis=0)
        mean[STRESS:] = self.mean(out)[:] = self.reflections.mean_over_images(list(of_images[:, STRESS:]))
        classes = self.by_class(out)
        if self.images > 1:
            classes[:] = np.einsum("gp,gun->pun", (self.reflections.signs / self.images).astype(out.dtype), classes)
        for odd, field in zip(self.reflections.classes, classes):
            self.nodes.hold(field, self.reflections.held(odd, self.fft_fields))
        return mean
