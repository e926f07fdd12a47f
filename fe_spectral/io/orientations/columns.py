"""The meaning of the columns of a table of orientations, or of the components of an array."""

import re
from collections.abc import Sequence
from pathlib import Path
from typing import NamedTuple

from fe_spectral.base import notes
from fe_spectral.base.errors import InputError
from fe_spectral.base.validation import listed
from fe_spectral.io.images.named import words
from fe_spectral.io.orientations.units import UNIT_WORDS

BUNGE = "Bunge's angles phi1, Phi, phi2"
QUATERNION = "a quaternion w, x, y, z, with the scalar first"
#: What three and four numbers are if nothing says.
USUAL = {3: BUNGE, 4: QUATERNION}
#: The names of the columns in our order, and whether they leave anything to assume.
_NAMES = (
    (("phi1", "phi", "phi2"), False),
    (("fi1", "fi", "fi2"), False),
    (("euler1", "euler2", "euler3"), True),
    (("euler0", "euler1", "euler2"), True),
    (("w", "x", "y", "z"), False),
    (("qw", "qx", "qy", "qz"), False),
    (("q0", "q1", "q2", "q3"), True),
)
#: Words that may go with the name of a column, and change nothing.
_HARMLESS = words("bunge zxz avg average mean mittel moyen angle angles winkel angulo angolo ori orientation in en em")
_SHORT_FORMS = {"varphi": "phi", "eulerwinkel": "euler", "quat": "q", "quaternion": "q"}
#: Other ways of writing a rotation, and other things that come in threes.
_FOREIGN = "kocks roe canova matthies rodrigues rodriguez homochoric cubochoric zyz cardan tait miller"
_NOT_ORIENTATIONS = "axis ipf color colors colour colours rgb centroid centroids displacement"


class Columns(NamedTuple):
    #: Where the three angles or the four components stand, in our order.
    order: list[int]
    unit: str | None = None


class _Heading(NamedTuple):
    name: str
    units: set[str]
    #: What stands in its brackets and is not understood.
    strange: list[str]


def _heading(text: str) -> _Heading:
    """Take a heading apart. A number in brackets is part of the name, as in euler[0]."""
    outside, *inside = re.split(r"[(\[{](?!\d[)\]}])", text, maxsplit=1)
    own = [_SHORT_FORMS.get(word, word) for word in words(outside) if word not in _HARMLESS]
    bracketed = [word for word in words("".join(inside)) if word not in (*_HARMLESS, "euler")]
    name = "".join(word for word in own if word not in UNIT_WORDS)
    return _Heading(
        re.sub("^euler(?=phi)", "", name),
        {UNIT_WORDS[word] for word in own + bracketed if word in UNIT_WORDS},
        [word for word in bracketed if word not in UNIT_WORDS],
    )


def named_columns(header: Sequence[str], source: Path, unit_given: bool) -> Columns | None:
    """Return the columns of the orientations, or None if the header does not name them."""
    headings = list(map(_heading, header))
    names = [heading.name for heading in headings]
    for wanted, is_doubtful in _NAMES:
        if not set(wanted) <= set(names):
            continue
        order = [names.index(name) for name in wanted]
        texts = [header[column] for column in order]
        if repeated := [text for text, name in zip(header, names) if name in wanted and names.count(name) > 1]:
            raise InputError(f"the columns {listed(repeated)} mean the same; rename those that are not to be used")
        check_convention(" ".join(texts))
        if is_doubtful:
            notes.assumed(source, f"{', '.join(texts)} are taken as {USUAL[len(order)]}")
        if len(order) == 4:
            return Columns(order)
        for column in order:
            if headings[column].strange and not unit_given:
                raise InputError(f"the unit of '{header[column]}' is not understood; write [deg] or [rad]")
        units = set().union(*(headings[column].units for column in order))
        if len(units) > 1:
            raise InputError(f"the columns {', '.join(texts)} mix degrees and radians")
        return Columns(order, next(iter(units), None))
    return None


def check_convention(text: str) -> None:
    """Refuse a title or name that tells of another convention than ours."""
    own = words(text)
    if "bunge" not in own and (foreign := [word for word in own if word in _FOREIGN.split()]):
        raise InputError(f"'{text[:60]}' names another convention ({foreign[0]}); give {BUNGE}")


def check_array_name(array: str, width: int, is_dream3d: bool) -> None:
    """Refuse an array whose name or writer shows that it is not in our conventions."""
    name = array.rpartition("/")[2]
    if width not in USUAL:
        raise InputError(f"array: expected 3 Bunge angles or 4 quaternion components a voxel, found {width}")
    check_convention(name)
    if set(words(name)) & set(_NOT_ORIENTATIONS.split()):
        raise InputError(f"array: by its name, {name} holds no crystal orientations")
    if width == 4 and (is_dream3d or name in ("Quats", "AvgQuats")):
        raise InputError("array: DREAM.3D's quaternions follow another convention; name its Euler angles instead")
