"""Case files."""

import re
from dataclasses import dataclass, field
from os import PathLike
from pathlib import Path
from typing import Any

from fe_spectral.assignment import REST
from fe_spectral.cell import Cell
from fe_spectral.errors import InputError, located
from fe_spectral.io.cell_table import CellTable
from fe_spectral.io.images.colours import parse_colour
from fe_spectral.io.images.image import Image
from fe_spectral.io.orientation_table import OrientationTable
from fe_spectral.io.toml import read_toml
from fe_spectral.materials.base import Material
from fe_spectral.materials.models import material_from_table
from fe_spectral.orientations import Orientations
from fe_spectral.settings import Output, Settings
from fe_spectral.steps import Step
from fe_spectral.validation import call_with, checked, choice, known_keys

CASE_VERSION = 1
_TABLES = ("version", "cell", "orientations", "material", "step", "solver", "output")


@dataclass
class Case:
    """The arguments of ``solve``, as a case file gives them."""

    cell: Cell
    materials: dict[Any, Material]
    steps: list[Step]
    settings: Settings = field(default_factory=Settings)
    output: Output = field(default_factory=Output)


def read_tables(path: Path) -> dict[str, Any]:
    """Return the file's top-level tables; ``material`` and ``step`` are always lists."""
    raw = read_toml(path)
    with located(path):
        tables = known_keys(raw, _TABLES)
        if checked("version", tables.get("version", CASE_VERSION), int) != CASE_VERSION:
            raise InputError(
                f"version = {tables['version']}: this fe-spectral reads case files of version {CASE_VERSION}"
            )
        for name in ("material", "step"):
            given = tables.get(name, [])
            tables[name] = [given] if isinstance(given, dict) else given
        for name in tables.keys() - {"version"}:
            many = name in ("material", "step")
            if (
                not isinstance(tables[name], list if many else dict)
                or many
                and not all(isinstance(t, dict) for t in tables[name])
            ):
                raise InputError(f"'{name}' must be written as a table, under {f'[[{name}]]' if many else f'[{name}]'}")
    return tables


def split_material(table: dict[str, Any]) -> tuple[dict[str, Any], dict[str, Any]]:
    """Return the keys that say where a material goes, and those that say what it is."""
    placing = {key: value for key, value in table.items() if key.lower() in ("phases", "orientation")}
    return known_keys(placing, ("phases", "orientation")), {k: v for k, v in table.items() if k not in placing}


def read_steps(tables: dict[str, Any]) -> list[Step]:
    steps = []
    for number, table in enumerate(tables["step"], 1):
        with located(f"[[step]] {number}"):
            steps.append(call_with(Step, table))
    return steps


def load_case(path: str | PathLike[str]) -> Case:
    """Read and check a case file. A file that names a UMAT or a Python law runs that code."""
    path = Path(path)
    tables, folder = read_tables(path), path.parent
    with located(path):
        if "cell" not in tables:
            raise InputError("missing table [cell]")
        with located("[solver]"):
            settings = call_with(Settings, tables.get("solver", {}))
        with located("[output]"):
            output = call_with(Output, tables.get("output", {}))
        steps = read_steps(tables)
        with located("[cell]"):
            cell_table = call_with(CellTable, tables["cell"])
            image = cell_table.image(folder)
            cell = cell_table.cell(image)
        materials, turned = _materials(tables["material"], image, folder)
        if "orientations" in tables:
            with located("[orientations]"):
                if turned:
                    raise InputError("a [[material]] has the key 'orientation' too; use one or the other")
                cell = cell.replace(
                    orientations=call_with(OrientationTable, tables["orientations"]).orientations(cell_table, folder)
                )
        elif turned:
            cell = cell.replace(orientations=Orientations.by_material(turned))
    return Case(cell, materials, steps, settings, output)


def _materials(
    tables: list[dict[str, Any]], image: Image, folder: Path
) -> tuple[dict[Any, Material], dict[Material, Any]]:
    materials: dict[Any, Material] = {}
    turned, claimed = {}, []
    for number, table in enumerate(tables, 1):
        with located(f"[[material]] {number}"):
            placing, keys = split_material(table)
            material = material_from_table(keys, folder)
            if "phases" not in placing:
                raise InputError("missing key 'phases': the labels that this material fills, or \"rest\"")
            with located("phases"):
                labels = _labels(placing["phases"], image)
                if labels in materials:
                    raise InputError(f"{placing['phases']} is given two materials")
            materials[labels] = material
            claimed += [] if labels == REST else list(labels)
            if "orientation" in placing:
                turned[material] = checked("orientation", placing["orientation"], tuple[float, float, float])
    if image.materials and REST not in materials:  # a deck's own materials fill what the case leaves open
        wanted = [label for label in set(sum(image.names.values(), [])) if not any(label in part for part in claimed)]
        materials |= image.materials(wanted)
    return materials, turned


def _labels(given: Any, image: Image) -> Any:
    if isinstance(given, str) and given.lower() in (REST, "all"):
        return REST
    parts = []
    for item in given if isinstance(given, list) else [given]:
        if isinstance(item, str) and item.lower() in map(str.lower, image.names):
            parts += [range(label, label + 1) for label in image.names[choice("name", item, image.names)]]
            continue
        if isinstance(item, str) and (ends := re.fullmatch(r"\s*(\d{1,18})\s*(?:(?:-|\.\.)\s*(\d{1,18}))?\s*", item)):
            parts.append(range(int(ends[1]), int(ends[2] or ends[1]) + 1))
            continue
        label = parse_colour(item) if isinstance(item, str) and item.startswith("#") else item
        if type(label) is not int or abs(label) >= 2**62:
            sets = f", or a set of the mesh: {', '.join(image.names)}" if image.names else ""
            raise InputError(
                f'{item!r} is not a label; expected a whole number, a range such as "1-20", or "rest"{sets}'
            )
        parts.append(range(label, label + 1))
    if not all(parts) or not parts:
        raise InputError(f"{given!r} names no label")
    return tuple(parts)
