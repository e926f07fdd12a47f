"""FE squared: a scikit-fem cantilever with a two-phase elasto-plastic cell at each integration point."""

import numpy as np
import skfem

import fe_spectral as fs
from fe_spectral_skfem import MacroMaterial

MATRIX = fs.J2(young=70e3, poisson=0.33, yield_stress=120, hardening_modulus=7e3)
FIBRE = fs.Elastic(young=400e3, poisson=0.2)


def bend(material: fs.Material) -> tuple[np.ndarray, list[list[float]]]:
    """Push the free end down in three increments; return the displacements and each increment's residuals."""
    mesh = skfem.MeshQuad.init_tensor(np.linspace(0, 4, 5), np.linspace(0, 1, 3))
    basis = skfem.Basis(mesh, skfem.ElementVector(skfem.ElementQuad1()), intorder=2)
    tip = basis.get_dofs(lambda x: x[0] == 4).all("u^2")
    fixed = np.concatenate([basis.get_dofs(lambda x: x[0] == 0).all(), tip])
    u, history = basis.zeros(), []
    with MacroMaterial(material, basis) as points:
        stiffness, forces = points.assemble(u)
        for _ in range(3):
            step, residuals = basis.zeros(), []
            step[tip] = -0.03
            while not residuals or residuals[-1] > 1e-8:
                u += skfem.solve(*skfem.condense(stiffness, -forces, x=step, D=fixed))
                step[:] = 0
                stiffness, forces = points.assemble(u)
                residuals.append(np.linalg.norm(np.delete(forces, fixed)) / np.linalg.norm(forces))
            points.commit()
            history.append(residuals)
    return u, history


def composite() -> fs.Material:
    cell = fs.Cell(fs.generators.fibres([9, 9], fraction=0.3))
    return fs.CellMaterial(cell, {0: MATRIX, 1: FIBRE}, fs.Settings(tolerance=1e-11))


if __name__ == "__main__":
    for number, residuals in enumerate(bend(composite())[1], 1):
        print(f"increment {number}:", *(f"{residual:.1e}" for residual in residuals))
