"""A cell with "mirror" faces, solved without its reflections being built.

A field over the reflected, periodic cell is a sum of parts, each of which is even or odd about each mirror. Such a
*parity class* is a field over the cell itself, with some unknowns held at zero on the mirror faces. A component of the
mean gradient loads one class: the normal strains load the even one, and each shear its own.

In a linear cell the classes do not interact. Otherwise the laws have to see their sum in every *image* of the cell that
differs from the others: one under normal loads, two with one shear, and four at most. Each image is reflected back on
to the cell, so that it has the cell's own phases and frames. The first is the cell itself.
"""

import dataclasses
import functools
import itertools
from collections.abc import Iterable, Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from fe_spectral.base.arrays import Array
from fe_spectral.model.boundary import ALL_PERIODIC, AXES, DISPLACEMENT, MIRROR, Boundary
from fe_spectral.model.steps import Load, Step
from fe_spectral.physics.voigt import COMPONENTS, NINE_COMPONENTS

#: The axes about whose mirrors a class is odd, or across which an image is reflected, in order: "", "x", "xy" ...
Parity = str
EVEN: Parity = ""
#: The names of the components of a scalar, a vector, a symmetric tensor and a tensor, by their number.
_NAMES: dict[int, Sequence[str]] = {1: ("",), 3: tuple(AXES), 6: COMPONENTS, 9: NINE_COMPONENTS}


@dataclass(frozen=True)
class Reflections:
    """The classes that a solve carries. Without mirrors that is the even one alone, and there is one image."""

    boundary: Boundary = ALL_PERIODIC
    #: One class, which suits only linear laws unless it is the even one; or a set that is closed under products.
    classes: tuple[Parity, ...] = (EVEN,)

    @classmethod
    def under(cls, boundary: Boundary, components: Iterable[str] = COMPONENTS) -> "Reflections":
        """Return those that any law needs if these components are loaded."""
        even = cls(boundary)
        classes = {EVEN}
        for name in components:
            classes |= {even.parity(name + other) for other in classes}
        return cls(boundary, tuple(sorted(classes)))

    @classmethod
    def in_steps(cls, boundary: Boundary, steps: Sequence[Step]) -> "Reflections":
        tables = (table for step in steps for table in (step.strain, step.stress, step.deformation, step.piola))
        return cls.under(boundary, (name for table in tables for name, value in table.items() if value))

    def alone(self, component: str) -> "Reflections":
        """Return the one class that this component loads."""
        return Reflections(self.boundary, (self.parity(component),))

    def parity(self, component: str) -> Parity:
        return "".join(axis for axis in self.boundary.axes(MIRROR) if component.count(axis) % 2)

    @property
    def count(self) -> int:
        """How many classes there are, and so how many images."""
        return len(self.classes)

    @functools.cached_property
    def signs(self) -> Array:
        """Image g is the sum over the classes p of signs[g, p] times p. The rows are orthogonal."""
        images = ({*itertools.compress(AXES, chosen)} for chosen in itertools.product((0, 1), repeat=len(AXES)))
        rows = dict.fromkeys(tuple((-1.0) ** len(image & {*odd}) for odd in self.classes) for image in images)
        return np.array(list(rows)[: self.count])

    @functools.cache  # noqa: B019  # there are few of them, and they are small
    def members(self, size: int) -> NDArray[np.bool_]:
        """Return which of a tensor's ``size`` components belong to each class, as (classes, components)."""
        return np.array([[self.parity(name) == odd for name in _NAMES[size]] for odd in self.classes])

    def component_signs(self, size: int) -> Array:
        """Return the factor on each component of a mean in each image; it is zero where no class carries one."""
        return self.signs @ self.members(size)

    def mean_over_images(self, values: Sequence[Array]) -> Array:
        """Return the mean over the reflected cell of a tensor in the last axis, from its means in the images."""
        signs = self.component_signs(values[0].shape[-1])
        return np.einsum("gc,g...c->...c", signs, values) / self.count + 0.0  # no negative zero

    def coupled(self, size: int) -> NDArray[np.bool_]:
        """Return which entries the mean stiffness of the reflected cell can have."""
        parities = np.array([self.parity(name) for name in _NAMES[size]])
        return parities[:, None] == parities

    def on_classes(self, matrix: Array) -> Array:
        """Return how a 3x3 matrix acting on the reflected cell's displacement mixes the classes: [to, from, i, j]."""
        in_images = self.component_signs(matrix.size).reshape(-1, *matrix.shape) * matrix
        return np.einsum("gp,gq,gij->pqij", self.signs, self.signs, in_images) / self.count

    def held(self, odd: Parity, unknowns: int) -> NDArray[np.bool_]:
        """Return, as (unknowns of a node, axes), which are zero on the faces across which axis in this class."""
        clamped = self.boundary.axes(DISPLACEMENT)
        return np.array([[axis in clamped + self.parity(odd + name) for axis in AXES] for name in _NAMES[unknowns]])

    def restricted(self, load: Load) -> Load:
        """Return a load with the components that no class carries held. By symmetry they stay at zero."""
        carried = self.members(len(load.values)).any(axis=0)
        return load if carried.all() else dataclasses.replace(load, free=load.free & carried)
