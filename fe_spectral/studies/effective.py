"""Effective elastic properties of a cell, and the bounds on them."""

import copy
import dataclasses
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np

from fe_spectral.assignment import Assignment, Materials
from fe_spectral.cell import Cell
from fe_spectral.errors import Cutback, IncrementError, InputError, MaterialError
from fe_spectral.materials.anisotropic import AnisotropicElastic
from fe_spectral.materials.base import Job, Material
from fe_spectral.materials.point_set import PointSet
from fe_spectral.model import Model
from fe_spectral.settings import Settings
from fe_spectral.steps import Load
from fe_spectral.voigt import COMPONENTS, DEVIATOR, ENGINEERING, UNIT, Array


@dataclass
class Effective:
    """Matrices map engineering strain to stress in the order xx, yy, zz, xy, xz, yz, as a UMAT's DDSDDE does."""

    stiffness: Array
    voigt: Array
    reuss: Array
    #: Tensor strain per degree of the unloaded cell; NaN where the solid does not hold together.
    expansion: Array
    #: Lower and upper Hashin-Shtrikman bounds on "bulk" and "shear", if every phase is isotropic.
    hashin_shtrikman: dict[str, tuple[float, float]] | None
    #: Stiffness below this is taken as none.
    resolution: float

    def compliance(self) -> Array:
        """Return the inverse, with NaN in the rows and columns of stresses that the cell cannot carry."""
        values, modes = np.linalg.eigh((self.stiffness + self.stiffness.T) / 2)
        stiff = values > self.resolution
        inverse = (modes[:, stiff] / values[stiff]) @ modes[:, stiff].T
        loose = np.linalg.norm(modes[:, ~stiff], axis=1) > 1e-3
        inverse[loose], inverse[:, loose] = np.nan, np.nan
        return inverse

    def constants(self) -> dict[str, float]:
        """Return the engineering constants; nu_xy is -strain_yy / strain_xx under stress_xx alone."""
        compliance = self.compliance()
        moduli = np.nan_to_num(1 / compliance.diagonal())
        names = [f"E_{axis}" for axis in "xyz"] + [f"G_{name}" for name in COMPONENTS[3:]]
        ratios = {
            f"nu_{'xyz'[i]}{'xyz'[j]}": float(-compliance[j, i] / compliance[i, i]) for i, j in ((0, 1), (0, 2), (1, 2))
        }
        return dict(zip(names, moduli.tolist())) | ratios


def isotropic_moduli(stiffness: Array) -> tuple[float, float]:
    """Return the bulk and shear moduli of the nearest isotropic stiffness."""
    return float(UNIT @ stiffness @ UNIT / 9), float(
        (stiffness * DEVIATOR * np.outer(ENGINEERING, ENGINEERING)).sum() / 10
    )


def _linearised(material: Material, cell: Cell) -> Material:
    """Return a linear material with the stiffness that this one has when unloaded, and without eigenstrain."""
    if material.linear_stiffness() is None:
        if getattr(material, "ntens", 6) != 6:
            raise InputError("ntens = 4 gives no stiffness in xz and yz, which the effective stiffness needs")
        with PointSet(material, 1, cell.planar, cell.temperature) as point:
            tangent = point.update(np.zeros(6), dtime=1e-12)[1][0]
            # A routine's DDSDDE may be anything; what counts is the stress that a small strain causes.
            measured = (
                np.array(
                    [
                        point.update(1e-9 * unit, 1e-12)[0][0] - point.update(-1e-9 * unit, 1e-12)[0][0]
                        for unit in np.eye(6)
                    ]
                ).T
                / 2e-9
            )
        if not material.exact_tangent and np.abs(tangent - measured).max() > 1e-6 * np.abs(measured).max():
            tangent = measured
        try:
            linear: Material = AnisotropicElastic(stiffness=tangent.tolist(), expansion=material.expansion)
        except InputError as error:
            raise InputError(f"{type(material).__name__} has no elastic stiffness when unloaded ({error})") from None
        bulk, shear = isotropic_moduli(tangent)
        linear.isotropic = np.allclose(tangent, bulk * np.outer(UNIT, UNIT) + 2 * shear * DEVIATOR, 0, 1e-12 * bulk)
        return linear
    linear = copy.copy(material)
    linear.eigenstrain = None
    return linear


def effective_properties(
    cell: Cell,
    materials: Materials,
    settings: Settings | None = None,
    *,
    backend: str = "spectral",
    comm: Any = None,
    progress: Callable[[str], None] | None = None,
) -> Effective:
    """Solve six unit strains, and a rise in temperature if any material expands.

    A non-linear material enters with its stiffness in the unloaded state.
    """
    if cell.host and cell.host.initial:  # they do not change the stiffness in the unloaded state
        cell = copy.copy(cell)
        cell.host = dataclasses.replace(cell.host, initial=())
    model = Model(cell, materials, settings or Settings(), backend, comm, fields=False)
    assignment = model.assignment
    with model.grid.together():
        assignment.replace_materials([_linearised(material, cell) for material in assignment.materials])
    loads = {
        f"strain {name}": Load(np.eye(6)[i] / ENGINEERING, temperature=cell.temperature)
        for i, name in enumerate(COMPONENTS)
    }
    if any(material.free_strains().any() for material in assignment.materials):
        loads["temperature"] = Load(temperature=cell.temperature + 1)
    stresses = np.zeros((7, 6))
    with model.simulation() as simulation:
        simulation.open(Job())
        for number, (name, load) in enumerate(loads.items(), 1):
            simulation.unload()
            try:
                effort = simulation.advance(simulation.load, load, 1.0, number)
            except (Cutback, MaterialError) as failure:
                raise IncrementError(number, f"{name}: {failure}") from None
            stresses[number - 1] = simulation.stress
            if progress:
                progress(f"{name}: {effort.linear_iterations} iterations, residual {effort.residuals[-1]:.1e}")
    voigt, reuss = _voigt_reuss(assignment)
    resolution = max(1e-2 * model.settings.tolerance * np.abs(stresses[:6]).max(), 1e-11 * np.abs(voigt).max())
    voids = not reuss.any()
    effective = Effective(stresses[:6].T, voigt, reuss, np.zeros(6), _hashin_shtrikman(assignment), resolution * voids)
    if "temperature" in loads:
        compliance = effective.compliance()
        effective.expansion = -np.nan_to_num(compliance) @ stresses[6] / ENGINEERING + 0 * compliance.diagonal()
    return effective


def _voigt_reuss(assignment: Assignment) -> tuple[Array, Array]:
    sums, grid = np.zeros((2, 6, 6)), assignment.grid
    stiffnesses = np.array([material.linear_stiffness() for material in assignment.materials])
    for number, stiffness in enumerate(stiffnesses):
        voxels = assignment.voxels_of(number)
        rotations, counts = np.eye(6)[None], np.array([len(voxels)])
        if assignment.turns(number):
            rotations, chosen = assignment.rotations(number, voxels)
            counts = np.bincount(chosen, minlength=len(rotations))
        turned = rotations @ stiffness @ rotations.swapaxes(1, 2)
        sums[0] += np.einsum("r,rij->ij", counts, turned)
        if stiffness.any():
            sums[1] += np.einsum("r,rij->ij", counts, np.linalg.inv(turned))
    voigt, compliance = grid.sum(sums) / grid.total_voxels
    return voigt, np.linalg.inv(compliance) if stiffnesses.any(axis=(1, 2)).all() else np.zeros((6, 6))


def _hashin_shtrikman(assignment: Assignment) -> dict[str, tuple[float, float]] | None:
    if not all(material.isotropic for material in assignment.materials):
        return None
    fractions = np.bincount(assignment.material_of_label, assignment.counts) / assignment.grid.total_voxels
    bulk, shear = np.array([isotropic_moduli(np.asarray(m.linear_stiffness())) for m in assignment.materials]).T

    def bound(moduli: Array, shift: float) -> float:
        return float(1 / (fractions / (moduli + shift)).sum() - shift) if (moduli + shift).all() else 0.0

    def shear_shift(k: float, g: float) -> float:
        return g * (9 * k + 8 * g) / (6 * k + 12 * g) if g else 0.0

    return {
        "bulk": (bound(bulk, 4 / 3 * shear.min()), bound(bulk, 4 / 3 * shear.max())),
        "shear": (
            bound(shear, shear_shift(bulk.min(), shear.min())),
            bound(shear, shear_shift(bulk.max(), shear.max())),
        ),
    }
