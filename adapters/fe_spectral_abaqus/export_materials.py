"""Our materials as the options of a *MATERIAL block."""

import logging
import re
from collections.abc import Iterable
from typing import Any

import numpy as np

import fe_spectral as fs
from fe_spectral.errors import InputError
from fe_spectral.materials.base import Material
from fe_spectral_abaqus.shared_umat import SharedUmat
from fe_spectral_abaqus.umat import Umat

log = logging.getLogger("fe_spectral")
#: The plastic strain to which a rising curve is carried, since both programs hold a table flat past its end.
_FAR = 100.0
#: CalculiX resamples a longer table.
_ROWS = 200


def data_lines(values: Iterable[Any], per_line: int = 8) -> list[str]:
    """CalculiX reads no more than 20 characters of a number, and says nothing."""
    words = [str(value) if isinstance(value, int | str) else f"{value + 0.0:.12e}" for value in values]
    return [", ".join(words[at : at + per_line]) for at in range(0, len(words), per_line)]


def _power_curve(law: Any, reach: float) -> list[tuple[float, float]]:
    """Sample s0 + H p^n so that the chords are equally near to it, up to the plastic strain ``reach``."""
    n, strains = law.hardening_exponent, np.array([0.0, _FAR])
    if n != 1 and law.hardening_modulus:
        strains = reach * np.linspace(0, 1, _ROWS - 4) ** min(2 / n, 12)
        strains = np.concatenate([strains, reach * np.array([1.5, 3, 10])])
        chords = np.interp((strains[1:-3] + strains[:-4]) / 2, strains, strains**n)
        error = (
            np.abs(chords - ((strains[1:-3] + strains[:-4]) / 2) ** n).max() * law.hardening_modulus / law.yield_stress
        )
        log.info(
            "power-law hardening is tabulated, within %.0e of the yield stress up to a plastic strain of %g",
            error,
            reach,
        )
    return list(zip(law.yield_stress + law.hardening_modulus * strains**n, strains))


def _plastic(rows: Iterable[tuple[float, float]], hardening: str = "isotropic") -> list[str]:
    return [f"*PLASTIC, HARDENING={hardening.upper()}", *(data_lines(row)[0] for row in rows)]


def _user_material(umat: Umat, label: int, target: str) -> list[str]:
    if target == "calculix":
        raise InputError("CalculiX cannot load a UMAT, and would report zero stress; use --format abaqus")
    _, props, nstatv = umat.of_label(label)
    lines = [f"*USER MATERIAL, CONSTANTS={len(props)}, UNSYMM", *data_lines(props)]
    names = [f"{i}, {re.sub(r'[^A-Za-z0-9_-]', '_', name)}" for i, name in enumerate(umat.state_names, 1) if name]
    return lines + (["*DEPVAR", str(nstatv), *names] if nstatv else [])


def _law(law: Any, label: int, target: str, reach: float) -> list[str]:
    kind = type(law)
    if kind in (Umat, SharedUmat):
        return _user_material(law, label, target)
    if kind is fs.AnisotropicElastic:
        return ["*ELASTIC, TYPE=ANISO", *data_lines(law.linear_stiffness()[np.tril_indices(6)])]
    if kind not in (fs.Elastic, fs.J2, fs.TabularJ2, fs.Norton):
        raise InputError(f"{kind.__name__} has no counterpart among the keywords of a deck; write it as a UMAT")
    bulk, shear = law.moduli
    lines = [
        "*ELASTIC",
        *data_lines([9 * bulk * shear / (3 * bulk + shear), (3 * bulk - 2 * shear) / (6 * bulk + 2 * shear)]),
    ]
    if kind is fs.J2:
        return lines + _plastic(_power_curve(law, reach))
    if kind is fs.TabularJ2:
        if law.hardening == "kinematic" and target == "calculix":
            raise InputError("with kinematic hardening CalculiX 2.20 softens in plain tension; use --format abaqus")
        return lines + _plastic(law.table, law.hardening)
    if kind is fs.Norton:
        power = 1 / law.rate_sensitivity
        exponent = np.log10(law.reference_strain / law.reference_time) - power * np.log10(law.reference_stress)
        if abs(exponent) > 290:
            raise InputError(
                "the creep coefficient is out of the range of a number; use units in which stress is nearer 1"
            )
        lines += [
            f"*CREEP, LAW={'NORTON' if target == 'calculix' else 'TIME'}",
            *data_lines([10**exponent, power, 0.0]),
        ]
    return lines


def material_lines(material: Material, label: int, target: str, reach: float, temperature: float) -> list[str]:
    """Return the options of ``material`` as it is in the voxels of ``label``."""
    expansion, eigenstrain = material.free_strains()
    if eigenstrain.any() or expansion[3:].any():
        raise InputError("eigenstrain, and thermal expansion with shear terms, cannot be exported")
    lines = _law(material, label, target, reach)
    if expansion.any():
        count = 1 if np.ptp(expansion[:3]) == 0 else 3
        kind, zero = "ISO" if count == 1 else "ORTHO", data_lines([temperature])[0]
        lines += [f"*EXPANSION, TYPE={kind}, ZERO={zero}", *data_lines(expansion[:count])]
    return lines
