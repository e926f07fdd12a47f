"""An image that is one of several named arrays in its file, and what such names say."""

import re
import unicodedata
from dataclasses import dataclass

from fe_spectral.io.images.image import Image

GRAIN = "grain"
PHASE = "phase"
_KINDS = {
    GRAIN: "grain grains feature features crystal korn koerner korner kristall grano granos grani grao graos korrel "
    "ziarno zrno зерно 晶粒 結晶粒",
    PHASE: "phase phases phasen fase fases fasi faza фаза 相 ensemble",
}
#: Words that may go with "grain" or "phase" in the name of an array or column of their numbers.
NUMBERING = ("id", "ids", "no", "nr", "n", "num", "number", "nummer", "numero", "index", "idx", "label", "labels")
_JOINING = ("de", "du", "di", "del", "do", "of", "°")


@dataclass(frozen=True)
class NamedImage(Image):
    array: str = ""
    #: The other arrays with one value for each of the same voxels.
    siblings: tuple[str, ...] = ()
    #: What the file says about the components, if anything.
    component_names: tuple[str, ...] = ()
    unit: str = ""
    #: The order in which an HDF5 array stores x, y and z.
    stored_axes: str = "zyx"


def words(text: str) -> list[str]:
    """Return the whole words and numbers of a name, in lower case and without accents.

    >>> words("AvgEulerAngles_0"), words("φ₁ (degrés)"), words("PHI[º]")
    (['avg', 'euler', 'angles', '0'], ['phi', '1', 'degres'], ['phi', '°'])
    """
    text = unicodedata.normalize("NFKD", re.sub("[º˚]", "°", text))
    text = "".join(letter for letter in text if not unicodedata.combining(letter))
    text = re.sub(r"(?<=[a-z])(?=[A-Z])", " ", text).casefold()
    text = re.sub(r"φ|\bф(?![а-я])", "phi", text)
    return re.findall(r"[^\W\d_]+|\d+|°", text)


def bare_name(name: str) -> str:
    """Return the letters and digits of the last part of a name, without words such as "of"."""
    return "".join(word for word in words(name.rpartition("/")[2]) if word not in _JOINING)


def numbered(name: str) -> str | None:
    """Return GRAIN or PHASE if an array or column of this name holds the numbers of grains or of phases.

    >>> numbered("CellData/FeatureIds"), numbered("Kornnr."), numbered("Phases"), numbered("grain size")
    ('grain', 'grain', 'phase', None)
    """
    number = f"({'|'.join(NUMBERING)})?"
    for kind, spellings in _KINDS.items():
        if re.fullmatch(f"{number}({spellings.replace(' ', '|')}){number}", bare_name(name)):
            return kind
    return None


def speaks_of(name: str) -> str | None:
    """Return GRAIN or PHASE if a word of the name is about one of them, and none about the other."""
    kinds = [kind for kind, spellings in _KINDS.items() if set(words(name)) & set(spellings.split())]
    return kinds[0] if len(kinds) == 1 else None
