"""A spectral (FFT) back end for people who live in finite element codes.

>>> import numpy as np
>>> import fe_spectral as fs
>>> cell = fs.Cell(np.array([[0, 1], [0, 1]]))
>>> materials = {0: fs.Elastic(bulk=2, shear=1), 1: fs.Elastic(bulk=2, shear=3)}
>>> result = fs.solve(cell, materials, [fs.Step(strain={"xy": 0.01})])
>>> round(float(result.stress[-1, 3]), 6)
0.03

The names in ``__all__`` are the public interface; the modules behind them are not.
"""

from importlib import import_module
from typing import Any

from fe_spectral.base.plugins import lazy_names

__version__ = "0.1.0"

# Names are imported on first use, so that `fe-spectral --help` loads neither NumPy nor numba.
_HOMES = {
    "Cell": "model.cell",
    "Orientations": "model.orientations",
    "Step": "model.steps",
    "Settings": "model.settings",
    "Output": "model.settings",
    "solve": "analysis.solve",
    "effective_properties": "analysis.stiffness.effective",
    "mesh_study": "analysis.mesh_study.study",
    "Result": "model.result",
    "load_case": "io.case.case_file",
    "InputError": "base.errors",
    "IncrementError": "base.errors",
    "MaterialError": "base.errors",
    "Material": "materials.base",
    "Points": "materials.base",
    "point_law": "materials.point_law",
    "Elastic": "materials.laws.elastic",
    "AnisotropicElastic": "materials.laws.anisotropic",
    "PowerElastic": "materials.laws.power_elastic",
    "J2": "materials.laws.j2",
    "TabularJ2": "materials.laws.tabular_j2",
    "Norton": "materials.laws.norton",
    "CellMaterial": "analysis.cell_material",
    "PointSet": "materials.point_set",
    "Void": "materials.laws.void",
    "Projection": "analysis.projection",
    "interpolate": "analysis.interpolation",
}
__all__ = sorted([*_HOMES, "generators"])


def __getattr__(name: str) -> Any:
    return import_module("fe_spectral.generators") if name == "generators" else lazy_names(__name__, _HOMES, name)


def __dir__() -> list[str]:
    return __all__
