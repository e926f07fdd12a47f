"""*INITIAL CONDITIONS: the temperature, stress, hardening and state variables with which a cell starts."""

import dataclasses

import numpy as np

from fe_spectral.extend import UNSET, Array, InitialCondition, InitialTemperature, notes, number, stress_rotation
from fe_spectral_abaqus.decks.assembly import Assembly
from fe_spectral_abaqus.decks.keyword import Keyword, is_zero
from fe_spectral_abaqus.umat import STATEV

_READ = ("TEMPERATURE", "STRESS", "HARDENING", "SOLUTION")
#: A static analysis has no use for these.
_HARMLESS = ("VELOCITY", "ROTATING VELOCITY")
#: The routines that USER calls for, of which only SDVINI is called here.
_USER_ROUTINES = {"STRESS": "SIGINI", "HARDENING": "HARDINI"}


def kind_of(keyword: Keyword) -> str | None:
    """Return the TYPE of an *INITIAL CONDITIONS, if it is one that is known here."""
    if keyword.name != "INITIALCONDITIONS":
        return None
    return keyword.chosen("TYPE", (*_READ, *_HARMLESS))


def _source(keyword: Keyword) -> str:
    return f"{keyword.source}, TYPE={kind_of(keyword) or keyword.label('TYPE')}"


def _has_values(keyword: Keyword) -> bool:
    return not all(is_zero(word) for row in keyword.fields() for word in row[1:])


class InitialState:
    def __init__(self, assembly: Assembly, frames: Array | None, nstatv: int) -> None:
        """``nstatv`` is the greatest of any material, which is what Abaqus reads for each element."""
        self._assembly = assembly
        self._frames = frames
        self.conditions: list[InitialCondition] = []
        self.temperature: InitialTemperature | None = None
        self._nodal = np.zeros(len(assembly.points))
        for instance in assembly.instances:
            for keyword in instance.having("INITIALCONDITIONS"):
                self._read(keyword, instance.name, nstatv)
        given = {condition.variable for condition in self.conditions if condition.values.any()}
        self.conditions = [condition for condition in self.conditions if condition.variable in given]

    def _read(self, keyword: Keyword, instance: str, nstatv: int) -> None:
        kind = kind_of(keyword)
        if kind not in _READ:
            if kind is None:
                notes.warn(f"{_source(keyword)} is not read, and the cell is solved without it")
            return
        keyword.refuse_unknown_parameters()
        if "USER" in keyword.parameters and kind != "SOLUTION":
            raise keyword.error(f"TYPE={kind}, USER needs {_USER_ROUTINES.get(kind, 'a routine')}, which is not called")
        tensor = 4 if self._assembly.planar else 6
        if kind == "TEMPERATURE":
            self._read_temperature(keyword, instance)
        elif kind == "STRESS":
            if _is_by_point(keyword):  # CalculiX's form, whose components are along the model's axes
                self._add(_by_element(keyword), instance, {"stress": 6}, None)
            else:
                self._add(keyword, instance, {"stress": tensor}, self._frames)
        elif kind == "HARDENING":
            self._add(keyword, instance, {"equivalent_plastic_strain": 1, "backstress": tensor}, self._frames)
        elif nstatv:
            self._add(keyword, instance, {STATEV: nstatv}, None)
        elif _has_values(keyword):
            raise keyword.error("TYPE=SOLUTION has values, and no material of the deck has a *DEPVAR")

    def _read_temperature(self, keyword: Keyword, instance: str) -> None:
        targets, values = keyword.records(1)
        chosen = self._assembly.nodes.assign(keyword, targets, instance)
        self._nodal[chosen != UNSET] = values[chosen[chosen != UNSET], 0]
        felt = self._nodal[self._assembly.corners]
        self.temperature = InitialTemperature(float(felt.min()), float(felt.max()), _source(keyword))

    def _add(self, keyword: Keyword, instance: str, widths: dict[str, int], frames: Array | None) -> None:
        """Read records of these variables; tensors among them are along the axes ``frames``."""
        targets, table = keyword.records(sum(widths.values()))
        if "" in targets:
            raise keyword.error("a line names no element or set")
        chosen = self._assembly.elements.assign(keyword, targets, instance)
        for variable, values in zip(widths, np.hsplit(table, np.cumsum(list(widths.values()))[:-1])):
            condition = InitialCondition(variable, values, chosen, _source(keyword))
            is_tensor = variable in ("stress", "backstress")
            self.conditions.append(_in_cell_frame(condition, frames) if is_tensor else condition)


def _in_cell_frame(condition: InitialCondition, frames: Array | None) -> InitialCondition:
    values = np.pad(condition.values, ((0, 0), (0, 6 - condition.values.shape[1])))
    if frames is None:
        return condition._replace(values=values)
    covered = np.flatnonzero(condition.chosen != UNSET)
    turned = np.einsum("eij,ej->ei", stress_rotation(frames[covered]), values[condition.chosen[covered]])
    chosen = np.full_like(condition.chosen, UNSET)
    chosen[covered] = np.arange(len(covered))
    return condition._replace(values=turned, chosen=chosen)


def _is_by_point(keyword: Keyword) -> bool:
    """CalculiX lists an element, one of its integration points, and six components."""
    lines = keyword.fields()
    return bool(lines) and all(len(words) == 8 and words[1].isdecimal() and int(words[1]) > 0 for words in lines)


def _by_element(keyword: Keyword) -> Keyword:
    stresses: dict[str, list[float]] = {}
    for element, _, *words in keyword.fields():
        if stresses.setdefault(element, keyword.numbers(words)) != keyword.numbers(words):
            raise keyword.error(f"the points of element {element} differ in stress; a voxel starts with one")
    lines = [", ".join([element, *map(repr, stress)]) for element, stress in stresses.items()]
    return dataclasses.replace(keyword, lines=lines)


def wants_sdvini(keywords: list[Keyword]) -> bool:
    """As in Abaqus, a whole deck has to ask for SDVINI. A file of materials alone cannot, so there it is called."""
    asked = ["USER" in keyword.parameters for keyword in keywords if kind_of(keyword) == "SOLUTION"]
    return any(asked) or not any(keyword.name == "STEP" for keyword in keywords)


def check_apart_from_mesh(keywords: list[Keyword], temperature: float | None) -> None:
    """Initial conditions belong to a deck's elements, so they are lost when only its materials are taken."""
    for keyword in keywords:
        kind = kind_of(keyword)
        if keyword.name != "INITIALCONDITIONS" or kind in _HARMLESS:
            continue
        if kind == "SOLUTION" and _has_values(keyword):
            raise keyword.error("TYPE=SOLUTION with values needs the deck as the cell too; or set them in SDVINI")
        if kind == "TEMPERATURE":
            given = {number(words[1] or "0") if len(words) > 1 else 0.0 for words in keyword.fields()}
            if given != {temperature or 0.0}:
                notes.warn(f"{_source(keyword)} is not read with the materials alone; set temperature in [cell]")
        elif kind != "SOLUTION" and (_has_values(keyword) or "USER" in keyword.parameters):
            notes.warn(f"{_source(keyword)} is not read with the materials alone")
