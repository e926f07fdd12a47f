"""Parts, and their instances with their placement."""

from dataclasses import dataclass, field

import numpy as np

from fe_spectral import InputError
from fe_spectral.extend import Array, notes
from fe_spectral_abaqus.decks.keyword import Keyword
from fe_spectral_abaqus.decks.sets import MODEL_LEVEL

_ROTATION_FIELDS = 7


@dataclass
class Instance:
    """A part's keywords followed by the instance's own. A point p of the part lies at rotation p + shift."""

    name: str
    keywords: list[Keyword] = field(default_factory=list)
    rotation: Array = field(default_factory=lambda: np.eye(3))
    shift: Array = field(default_factory=lambda: np.zeros(3))

    def having(self, name: str) -> list[Keyword]:
        return [keyword for keyword in self.keywords if keyword.name == name]


def instances(keywords: list[Keyword]) -> list[Instance]:
    """Return the instances, and last the model outside them. A lone part counts as an instance of itself."""
    model = Instance(MODEL_LEVEL)
    parts: dict[str, Instance] = {}
    placed: dict[str, Instance] = {}
    current = model
    for keyword in keywords:
        if keyword.name == "PART":
            current = _enter(parts, Instance(keyword.label("NAME")), keyword)
        elif keyword.name == "INSTANCE":
            if keyword.label("PART") not in parts:
                raise keyword.error(f"the part {keyword.label('PART')} is not defined")
            inherited = list(parts[keyword.label("PART")].keywords)
            current = _enter(placed, Instance(keyword.label("NAME"), inherited, *_placement(keyword)), keyword)
        elif keyword.name in ("ENDPART", "ENDINSTANCE"):
            current = model
        else:
            current.keywords.append(keyword)
    used = {keyword.label("PART") for keyword in keywords if keyword.name == "INSTANCE"}
    unplaced = [part for name, part in parts.items() if name not in used and part.having("ELEMENT")]
    if not placed and not model.having("ELEMENT"):
        if len(unplaced) > 1:
            raise InputError(f"it has the parts {', '.join(part.name for part in unplaced)} and no *INSTANCE of any")
        return [*unplaced, model]
    for part in unplaced:
        notes.assumed(part.keywords[0].place, f"the part {part.name} has no *INSTANCE, and is left out")
    return [*placed.values(), model]


def _enter(known: dict[str, Instance], new: Instance, keyword: Keyword) -> Instance:
    if known.setdefault(new.name, new) is not new:
        raise keyword.error(f"{new.name} is defined twice")
    return new


def _placement(keyword: Keyword) -> tuple[Array, Array]:
    """A line of three numbers shifts the part; one of seven then turns it about the axis through two points."""
    rows = keyword.rows()
    turn = rows.pop() if rows and len(rows[-1]) == _ROTATION_FIELDS else None
    if len(rows) > 1 or (rows and len(rows[0]) > 3):
        raise keyword.error("expected a line with a shift, then perhaps one with two points and an angle")
    shift = np.array([*(rows[0] if rows else []), 0.0, 0.0, 0.0][:3])
    if turn is None:
        return np.eye(3), shift
    start = np.array(turn[:3])
    end = np.array(turn[3:6])
    degrees = turn[6]
    if not 0 < np.linalg.norm(end - start) < np.inf:
        raise keyword.error("its axis has no length")
    rotation = rotation_about((end - start) / np.linalg.norm(end - start), np.array(degrees))
    return rotation, rotation @ (shift - start) + start


def rotation_about(axis: Array, degrees: Array) -> Array:
    """Rodrigues's formula, for one unit axis and angle or for rows of them."""
    cross = np.cross(np.eye(3), axis[..., None, :])
    angle = np.radians(degrees)[..., None, None]
    return np.eye(3) + np.sin(angle) * cross + (1 - np.cos(angle)) * cross @ cross
