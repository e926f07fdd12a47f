"""Materials from the *MATERIAL blocks of a deck. What would change the result and is not supported is refused."""

from pathlib import Path
from typing import Any

import numpy as np

import fe_spectral as fs
from fe_spectral.errors import InputError, located
from fe_spectral.io.text import find_file
from fe_spectral.materials.base import Material
from fe_spectral.validation import checked, choice
from fe_spectral_abaqus.deck import Keyword, read_keywords, squeezed
from fe_spectral_abaqus.umat import Umat

_READ = ("ELASTIC", "PLASTIC", "EXPANSION", "USERMATERIAL", "DEPVAR")
#: Material options that mean nothing to a static stress analysis at a prescribed temperature.
_HARMLESS = """DENSITY, CONDUCTIVITY, SPECIFIC HEAT, LATENT HEAT, DAMPING, INELASTIC HEAT FRACTION, HEAT GENERATION,
ELECTRICAL CONDUCTIVITY, JOULE HEAT FRACTION, DIFFUSIVITY, SOLUBILITY, USER OUTPUT VARIABLES, FAIL STRESS,
FAIL STRAIN, MAGNETIC PERMEABILITY"""
#: Keywords known to be no material options. Any other one after *MATERIAL is taken for one, and refused.
_ENDS_BLOCK = """MATERIAL, STEP, HEADING, PREPRINT, PART, END PART, ASSEMBLY, END ASSEMBLY, INSTANCE, END INSTANCE,
NODE, ELEMENT, NSET, ELSET, NGEN, NFILL, NCOPY, ELGEN, ELCOPY, SYSTEM, TRANSFORM, ORIENTATION, DISTRIBUTION,
DISTRIBUTION TABLE, SOLID SECTION, SHELL SECTION, BEAM SECTION, COHESIVE SECTION, MEMBRANE SECTION,
SECTION CONTROLS, HOURGLASS STIFFNESS, BOUNDARY, INITIAL CONDITIONS, AMPLITUDE, EQUATION, MPC, TIE, COUPLING,
RIGID BODY, SURFACE, SURFACE INTERACTION, CONTACT, CONTACT PAIR, CONNECTOR BEHAVIOR, PHYSICAL CONSTANTS, RESTART,
TIME POINTS, FILTER, USER ELEMENT, UEL PROPERTY, USER SUBROUTINE, USER SUBROUTINES, PARAMETER, SPRING, MASS,
FILE FORMAT, IMPERFECTION, EMBEDDED ELEMENT, WAVEFRONT MINIMIZATION"""
_ELASTIC_COUNTS = {"ISOTROPIC": 2, "ENGINEERING CONSTANTS": 9, "ORTHOTROPIC": 9, "ANISOTROPIC": 21}


def deck_material(
    file: str | Path,
    name: str | None = None,
    *,
    source: Any = None,
    ntens: int = 6,
    flags: str | list[str] = "",
    files: list[str] | None = None,
    hidden_state: bool | None = None,
    timeout: float = 60.0,
    folder: str | Path = ".",
) -> Material:
    """Read the material ``name``, or the only one, from a deck. A *USER MATERIAL needs its routine as ``source``."""
    with located("file"):
        path = find_file(checked("file", str(file) if isinstance(file, Path) else file, str), Path(folder))
    keywords = read_keywords(path)
    names = list(material_blocks(keywords))
    if not names or (name is None and len(names) > 1):
        raise InputError(f"{path} defines {', '.join(names) + '; choose one with name' if names else 'no *MATERIAL'}")
    routine = {"ntens": ntens, "flags": flags, "files": files or [], "hidden_state": hidden_state, "timeout": timeout}
    chosen = names[0] if name is None else choice("name", name, names)
    return make_material(keywords, chosen, None if source is None else {"source": source, "folder": folder, **routine})


def material_blocks(keywords: list[Keyword]) -> dict[str, list[Keyword]]:
    """Return for each name its *MATERIAL keyword followed by its options."""
    blocks: dict[str, list[Keyword]] = {}
    block, ends = None, squeezed(_ENDS_BLOCK).split(",")
    for keyword in keywords:
        if keyword.name == "MATERIAL":
            if keyword.label("NAME") in blocks:
                raise keyword.error(f"{keyword.label('NAME')} is defined twice")
            block = blocks[keyword.label("NAME")] = [keyword]
        elif keyword.name in ends:
            block = None
        elif block is not None:
            block.append(keyword)
        elif keyword.name in _READ:
            raise keyword.error("it does not follow a *MATERIAL")
    return blocks


def make_material(keywords: list[Keyword], name: str, routine: dict[str, Any] | None) -> Material:
    head, *rest = material_blocks(keywords)[name]
    options: dict[str, Keyword] = {}
    for keyword in rest:
        thermal = keyword.name == "USERMATERIAL" and squeezed(keyword.parameters.get("TYPE", "")) == "THERMAL"
        if thermal or keyword.name in squeezed(_HARMLESS).split(","):
            continue
        if keyword.name not in _READ:
            raise keyword.error(f"this option of material {name} is not supported")
        if options.setdefault(keyword.name, keyword) is not keyword:
            raise keyword.error(f"material {name} has this option twice")
    if "USERMATERIAL" in options:
        for other in options.keys() & {"ELASTIC", "PLASTIC"}:
            raise options[other].error("it cannot be combined with *USER MATERIAL")
        if routine is None:
            raise options["USERMATERIAL"].error(
                f'material {name} needs its routine: model = "deck" with source = "umat.f"'
            )
        constants: dict[str, Any] = {"props": _constants(options["USERMATERIAL"]), "sdvini": _wants_sdvini(keywords)}
        material: Material = Umat(name=name, **constants, **_state(options.get("DEPVAR")), **routine)
    elif routine is not None:
        raise head.error(f"material {name} has no *USER MATERIAL, so source would never be called")
    elif "ELASTIC" in options:
        material = _built_in(options["ELASTIC"], options.get("PLASTIC"))
    else:
        raise head.error(f"material {name} has neither *ELASTIC nor *USER MATERIAL")
    if "EXPANSION" in options:
        material.expansion = _expansion(options["EXPANSION"])
    return material


def _record(keyword: Keyword, count: int) -> list[float]:
    """Return ``count`` numbers, which a temperature may follow; a second record would depend on it."""
    rows = keyword.rows()
    values = [value for row in rows for value in row]
    if len(values) > count + 1 or (len(rows) > 1 and len(rows[0]) >= count):
        raise keyword.error(
            f"it has more than {count} value(s) and a temperature; temperature dependence is not supported"
        )
    if len(values) < count and (len(rows) != 1 or count > 2):
        raise keyword.error(f"expected {count} values, found {len(values)}")
    return [*values, 0.0][:count]


def _built_in(elastic: Keyword, plastic: Keyword | None) -> Material:
    elastic.only("TYPE", "MODULI")
    kind = elastic.option("TYPE", _ELASTIC_COUNTS, "ISOTROPIC")
    values = _record(elastic, _ELASTIC_COUNTS[kind])
    if plastic is not None and kind != "ISOTROPIC":
        raise plastic.error(f"it is supported with isotropic elasticity only, not with TYPE={kind}")
    with located(f"{elastic.place}: *ELASTIC"):
        if kind == "ENGINEERING CONSTANTS":
            return fs.AnisotropicElastic.orthotropic(young=values[:3], poisson=values[3:6], shear=values[6:])
        if kind != "ISOTROPIC":  # the upper triangle by columns; of an orthotropic matrix, its non-zero entries
            lower = np.zeros((6, 6))
            lower[np.tril_indices(6 if kind == "ANISOTROPIC" else 3)] = values if kind == "ANISOTROPIC" else values[:6]
            if kind == "ORTHOTROPIC":
                lower[3:, 3:] = np.diag(values[6:])
            return fs.AnisotropicElastic(stiffness=lower + np.tril(lower, -1).T)
        hookean = fs.Elastic(young=values[0], poisson=values[1])
    if plastic is None:
        return hookean
    plastic.only("HARDENING")
    hardening = plastic.option("HARDENING", ("ISOTROPIC", "KINEMATIC"), "ISOTROPIC")
    rows = [[*row, 0.0, 0.0][: max(3, len(row))] for row in plastic.rows()]
    if any(len(row) > 3 for row in rows) or len({row[2] for row in rows}) > 1:
        raise plastic.error("dependence on temperature or field variables is not supported")
    with located(f"{plastic.place}: *PLASTIC"):
        return fs.TabularJ2(young=values[0], poisson=values[1], table=[row[:2] for row in rows], hardening=hardening)


def _expansion(keyword: Keyword) -> float | list[float]:
    keyword.only("TYPE", "ZERO")  # with a constant coefficient the reference temperature cancels
    counts = {"ISOTROPIC": 1, "ORTHOTROPIC": 3, "ANISOTROPIC": 6}
    values = _record(keyword, counts[keyword.option("TYPE", counts, "ISOTROPIC")])
    if any(values[3:]):
        raise keyword.error("shear terms are not supported here; give them as tensor components in the key expansion")
    return values[0] if len(values) == 1 else values[:3]


def _constants(keyword: Keyword) -> list[float]:
    """Abaqus reads eight constants from each line, and takes the missing ones as zero."""
    keyword.only("CONSTANTS", "TYPE", "UNSYMM")
    keyword.option("TYPE", ("MECHANICAL",), "MECHANICAL")
    rows, text = keyword.rows(), keyword.parameters.get("CONSTANTS", "")
    values = [value for row in rows[:-1] for value in [*row, *[0.0] * (8 - len(row))]] + (rows[-1] if rows else [])
    if text and not (text.isdecimal() and len(text) < 7):
        raise keyword.error(f"CONSTANTS={text} is not a whole number below a million")
    count = int(text) if text else len(values)
    if any(values[count:]) or count > max(len(values), 8 * len(rows)):
        raise keyword.error(f"CONSTANTS={count}, but at eight a line the data make {len(values)}")
    return [*values, *[0.0] * 8][:count]


def _state(keyword: Keyword | None) -> dict[str, Any]:
    if keyword is None:
        return {}
    keyword.only()
    rows = keyword.fields()
    numbers = [int(row[0]) if row[0].isdecimal() and len(row[0]) < 6 else -1 for row in rows]
    if not rows or numbers[0] < 0 or not all(1 <= number <= numbers[0] for number in numbers[1:]):
        raise keyword.error("expected the number of state variables, then lines of: index, name")
    named = {number: row[1] for number, row in zip(numbers[1:], rows[1:]) if len(row) > 1}
    names = [named.get(number, "") for number in range(1, numbers[0] + 1)]
    taken = [*names, "SSE", "SPD", "SCD"]
    return {
        "nstatv": numbers[0],
        "state_names": [f"{n}_{i}" if n and taken.count(n) > 1 else n for i, n in enumerate(names, 1)],
    }


def _wants_sdvini(keywords: list[Keyword]) -> bool:
    """As in Abaqus, a whole deck has to ask for SDVINI. A file of materials alone cannot, so there it is called."""
    asked = False
    for keyword in keywords:
        if keyword.name == "INITIALCONDITIONS" and squeezed(keyword.parameters.get("TYPE", "")) == "SOLUTION":
            asked = asked or "USER" in keyword.parameters
            values = [word for row in keyword.fields() for word in row[1:]]
            if "INPUT" in keyword.parameters or any(word.strip("0.+-") for word in values):
                raise keyword.error("TYPE=SOLUTION with values is not supported; set them in SDVINI")
    return asked or not any(keyword.name == "STEP" for keyword in keywords)
