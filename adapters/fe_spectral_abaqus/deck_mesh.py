"""The mesh, sets and sections of a deck as a cell. Its steps and boundary conditions are not read."""

from dataclasses import dataclass, field
from os import PathLike
from pathlib import Path
from typing import Any

import numpy as np

from fe_spectral.cell import Cell
from fe_spectral.errors import InputError
from fe_spectral.io.images.image import Image, Options, reading
from fe_spectral.io.mesh import labels_from_sets, mesh_image
from fe_spectral.materials.base import Material
from fe_spectral.orientations import Orientations
from fe_spectral.voigt import Array
from fe_spectral_abaqus.deck import Keyword, read_keywords
from fe_spectral_abaqus.deck_materials import make_material, material_blocks

_CORNERS = {"C3D8": 8, "CPE4": 4, "CPEG4": 4}
_GENERATORS = ("NGEN", "NFILL", "NCOPY", "NMAP", "ELGEN", "ELCOPY", "SYSTEM")


@dataclass
class Scope:
    """A part, an instance's own definitions, or the model outside any part."""

    nodes: dict[int, list[float]] = field(default_factory=dict)
    elements: dict[int, list[int]] = field(default_factory=dict)
    #: Members are (instance or "", element number), or ranges of those.
    sets: dict[str, list[tuple[str, range]]] = field(default_factory=dict)
    sections: list[Keyword] = field(default_factory=list)
    orientations: dict[str, Keyword] = field(default_factory=dict)

    def read(self, keyword: Keyword) -> None:
        if keyword.name == "NODE":
            keyword.option("SYSTEM", ("R",), "R")
            self.nodes |= {_whole(keyword, row[:1])[0]: [*row[1:], 0.0, 0.0, 0.0][:3] for row in keyword.rows()}
        elif keyword.name == "ELEMENT":
            self._elements(keyword)
        elif keyword.name == "ELSET":
            self._set(keyword)
        elif keyword.name == "SOLIDSECTION":
            keyword.only("ELSET", "MATERIAL", "ORIENTATION", "CONTROLS", "REFNODE")
            self.sections.append(keyword)
        elif keyword.name == "ORIENTATION":
            self.orientations[keyword.label("NAME")] = keyword
        elif keyword.name in _GENERATORS and keyword.lines:
            raise keyword.error("this keyword is not supported; write the deck with explicit nodes and elements")

    def _elements(self, keyword: Keyword) -> None:
        kind = keyword.label("TYPE")
        count = _CORNERS.get(kind.rstrip("RHIT"))
        if count is None:
            raise keyword.error(
                f"the mesh is not a full regular grid of C3D8 or plane-strain CPE4 elements: it has {kind}"
            )
        values = _whole(keyword, [value for row in keyword.rows() for value in row])
        if len(values) % (count + 1):
            raise keyword.error(f"each {kind} needs its number and {count} nodes")
        new = {values[at]: values[at + 1 : at + 1 + count] for at in range(0, len(values), count + 1)}
        if len(new) * (count + 1) < len(values) or new.keys() & self.elements.keys():
            raise keyword.error("an element number is used twice")
        self.elements |= new
        if "ELSET" in keyword.parameters:
            self.sets.setdefault(keyword.label("ELSET"), []).extend(("", range(n, n + 1)) for n in new)

    def _set(self, keyword: Keyword) -> None:
        members, instance = (
            self.sets.setdefault(keyword.label("ELSET"), []),
            keyword.parameters.get("INSTANCE", "").upper(),
        )
        if "GENERATE" in keyword.parameters:
            for row in keyword.rows():
                if len(row) not in (2, 3):
                    raise keyword.error("GENERATE takes a first number, a last one and a step")
                first, last, step = _whole(keyword, [*row, 1][:3])
                members.append((instance, range(first, last + 1, step)))
            return
        for word in filter(None, (word.upper() for row in keyword.fields() for word in row)):
            owner, _, tail = word.rpartition(".")
            if tail.isdecimal() and len(tail) < 18:
                members.append((owner or instance, range(int(tail), int(tail) + 1)))
            elif word in self.sets:
                members[:] = dict.fromkeys([*members, *self.sets[word]])
            else:
                members.append((f"{instance}.{word}" if instance else word, range(0)))  # a set of an instance


def _whole(keyword: Keyword, values: list[float]) -> list[int]:
    if not all(0 < value < 2**53 and value == int(value) for value in values):
        raise keyword.error("node and element numbers must be whole and positive")
    return list(map(int, values))


def _turn(axis: Array, degrees: float, keyword: Keyword) -> Array:
    if not 0 < np.linalg.norm(axis) < np.inf:
        raise keyword.error("its axis has no length")
    cross, angle = np.cross(np.eye(3), axis / np.linalg.norm(axis)), np.radians(degrees)
    return np.eye(3) + np.sin(angle) * cross + (1 - np.cos(angle)) * cross @ cross


def _placement(keyword: Keyword | None) -> tuple[Array, Array]:
    """Return an instance's R and t, which take a part's point p to R p + t."""
    rows = keyword.rows() if keyword else []
    shift = np.array([*(rows[0] if rows and len(rows[0]) < 7 else []), 0.0, 0.0, 0.0][:3])
    if keyword is None or not rows or len(rows[-1]) < 7:
        return np.eye(3), shift
    start, end = np.array(rows[-1][:3]), np.array(rows[-1][3:6])
    rotation = _turn(end - start, rows[-1][6], keyword)
    return rotation, rotation @ (shift - start) + start


def _axes(keyword: Keyword) -> Array:
    keyword.only("NAME", "SYSTEM", "DEFINITION")
    keyword.option("SYSTEM", ("RECTANGULAR",), "RECTANGULAR")
    keyword.option("DEFINITION", ("COORDINATES",), "COORDINATES")
    points, extra = [*keyword.rows(), [], []][:2]
    a, b, origin = np.array([*points, *[0.0] * 9][:9]).reshape(3, 3)
    third = np.cross(a - origin, b - origin)
    if not 0 < np.linalg.norm(third) < np.inf or (extra and extra[0] not in (0, 1, 2, 3)):
        raise keyword.error("expected two points that span a plane, then perhaps an axis number and an angle")
    axes = np.column_stack([v / np.linalg.norm(v) for v in (a - origin, np.cross(third, a - origin), third)])
    return _turn(axes[:, max(int(extra[0]), 1) - 1], extra[1], keyword) @ axes if len(extra) > 1 else axes


def _scopes(keywords: list[Keyword]) -> dict[str, tuple[Scope, Keyword | None]]:
    """Return each instance with what it holds; the model itself comes last, under the name ""."""
    model, parts, placed = Scope(), dict[str, Scope](), dict[str, tuple[Scope, Keyword | None]]()
    scope = model
    for keyword in keywords:
        if keyword.name == "PART":
            scope = parts[keyword.label("NAME")] = Scope()
        elif keyword.name == "INSTANCE":
            if keyword.label("PART") not in parts:
                raise keyword.error(f"the part {keyword.label('PART')} is not defined")
            scope = Scope(**{name: content.copy() for name, content in vars(parts[keyword.label("PART")]).items()})
            scope.sets = {name: members.copy() for name, members in scope.sets.items()}
            placed[keyword.label("NAME")] = scope, keyword
        elif keyword.name in ("ENDPART", "ENDINSTANCE"):
            scope = model
        else:
            scope.read(keyword)
    return placed | {"": (model, None)}


class _Assembly:
    """All instances as one mesh. Elements are in the order of the deck."""

    def __init__(self, keywords: list[Keyword]) -> None:
        self.points: list[Array] = []
        self.corners: list[list[int]] = []
        self.rows: dict[str, dict[int, int]] = {}
        self.sets: dict[str, Any] = {}
        #: The set, material and axes of each section.
        self.sections: list[tuple[str, str, Array | None]] = []
        scopes = _scopes(keywords)
        for instance, (scope, keyword) in scopes.items():
            rotation, shift = _placement(keyword)
            prefix = instance and f"{instance}."
            self._add_elements(instance, scope)
            self.points += list(np.array(list(scope.nodes.values())).reshape(-1, 3) @ rotation.T + shift)
            for name, members in scope.sets.items():
                self.sets[prefix + name] = self._members(name, instance, members)
            for section in scope.sections:
                frames, frame = (
                    scopes[""][0].orientations | scope.orientations,
                    section.parameters.get("ORIENTATION", "").upper(),
                )
                if prefix + section.label("ELSET") not in self.sets or (frame and frame not in frames):
                    raise section.error("its element set or its orientation is not defined")
                axes = rotation @ _axes(frames[frame]) if frame else None
                self.sections.append((prefix + section.label("ELSET"), section.label("MATERIAL"), axes))

    def _add_elements(self, instance: str, scope: Scope) -> None:
        nodes = {number: len(self.points) + row for row, number in enumerate(scope.nodes)}
        self.rows[instance] = {number: len(self.corners) + row for row, number in enumerate(scope.elements)}
        for number, corners in scope.elements.items():
            if missing := [node for node in corners if node not in nodes]:
                raise InputError(f"element {number} uses node {missing[0]}, which is not defined")
            self.corners.append([nodes[node] for node in corners])

    def _members(self, name: str, instance: str, members: list[tuple[str, range]]) -> Any:
        found: list[int] = []
        for owner, numbers in members:
            if not numbers and owner in self.sets:
                found += self.sets[owner].tolist()
            elif (rows := self.rows.get(owner or instance)) is None:
                raise InputError(f"the element set {name} refers to {owner}, which is not defined")
            else:  # a generated range may be far longer than the mesh
                found += [
                    rows[n] for n in (numbers if len(numbers) < len(rows) else rows) if n in rows and n in numbers
                ]
        return np.unique(np.array(found, int))


def open_deck(path: Path, options: Options) -> Image:
    """The labels count the deck's solid sections from 0, or its element sets if it has no sections."""
    keywords = read_keywords(path)
    mesh = _Assembly(keywords)
    if len({len(corners) for corners in mesh.corners}) != 1:
        raise InputError("the mesh is not a full regular grid: it has no elements, or both 2D and 3D ones")
    sections = [] if options.array else [section for section in mesh.sections if len(mesh.sets[section[0]])]
    if len({name for name, _, _ in sections}) < len(sections):
        raise InputError("an element set has two sections")
    sets = {name: mesh.sets[name] for name, _, _ in sections} or mesh.sets
    labels, names = labels_from_sets(sets, len(mesh.corners), list(sets) if sections else options.array)
    aliases: dict[str, list[int]] = {}
    for name, (label,) in names.items():
        for alias in {name.partition(".")[2], *(material for _, material, _ in sections[label : label + 1])} - {
            "",
            *names,
        }:
            aliases.setdefault(alias, []).append(label)

    def materials(wanted: list[int]) -> dict[Any, Material]:
        used = {material: None for label, (_, material, _) in enumerate(sections) if label in wanted}
        for material in used.keys() - material_blocks(keywords).keys() if used else ():
            raise InputError(f"{path}: a section uses the material {material}, which is not defined")
        return {
            tuple(label for label in wanted if sections[label][1] == material): make_material(keywords, material, None)
            for material in used
        }

    frames = {label: np.eye(3) if axes is None else axes for label, (_, _, axes) in enumerate(sections)}
    turned = Orientations(frames) if any(axes is not None for _, _, axes in sections) else None
    numbers = np.array([number for rows in mesh.rows.values() for number in rows])
    details = {"names": names | aliases, "materials": materials, "orientations": turned}
    return mesh_image(np.array(mesh.points), np.array(mesh.corners), labels, numbers, **details)


def read_deck(path: str | PathLike[str], *, element: str = "fourier") -> tuple[Cell, dict[Any, Material]]:
    """Return the cell of a deck whose mesh is a regular grid, and the materials of its sections."""
    with reading(Path(path)):
        image = open_deck(Path(path), Options())
        assert image.materials is not None
        return image.cell(element=element), image.materials(sorted(set(sum(image.names.values(), []))))
