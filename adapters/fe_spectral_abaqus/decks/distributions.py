"""*DISTRIBUTION: values that differ from element to element."""

import numpy as np

from fe_spectral.extend import Array, number
from fe_spectral_abaqus.decks.assembly import Assembly, Section
from fe_spectral_abaqus.decks.keyword import Keyword, label
from fe_spectral_abaqus.decks.sets import Rows

#: How many numbers an item of a *DISTRIBUTION TABLE stands for, where that is not one.
_ITEM_WIDTHS = {"COORD3D": 3}


def distribution_name(word: str) -> str | None:
    """Return the name in a data field that holds one in place of a number."""
    return label(word) if word and number(word) is None and word[0] not in "<+-.0123456789" else None


class Distributions:
    def __init__(self, assembly: Assembly) -> None:
        self._assembly = assembly
        self._read: dict[tuple[int, str], tuple[Array, Rows]] = {}

    def values(self, user: Keyword, name: str, section: Section, width: int) -> Array:
        """Return a row of ``width`` numbers for each element of a section, for the keyword ``user``."""
        found = self._assembly.definition("DISTRIBUTION", name, section.instance)
        if found is None:
            raise user.error(f"'{name[:40]}' is neither a number nor the name of a *DISTRIBUTION")
        keyword, instance = found
        key = id(keyword), instance.name
        if key not in self._read:
            keyword.refuse_unknown_parameters()
            keyword.option("LOCATION", ("ELEMENT",), "ELEMENT")
            table = self._assembly.definition("DISTRIBUTIONTABLE", keyword.label("TABLE", ""), instance)
            targets, values = keyword.records(_width(table[0]) if table else width)
            chosen = self._assembly.elements.assign(keyword, targets, instance.name)
            if "" in targets:  # the default
                chosen[chosen < 0] = targets.index("")
            self._read[key] = values, chosen
        values, chosen = self._read[key]
        if values.shape[1] != width:
            raise user.error(f"it needs {width} value(s), and the *DISTRIBUTION {name} has {values.shape[1]}")
        for row in section.rows[chosen[section.rows] < 0][:1]:
            raise keyword.error(f"it has no default, and no value for element {self._assembly.numbers[row]}")
        return np.asarray(values[chosen[section.rows]])


def _width(table: Keyword) -> int:
    return sum(_ITEM_WIDTHS.get(label(word), 1) for row in table.fields() for word in row if word)
