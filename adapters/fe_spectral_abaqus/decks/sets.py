"""The numbers and named sets of a deck's nodes, or of its elements, as rows of the whole mesh."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from fe_spectral_abaqus.decks.keyword import Keyword, label

Rows = NDArray[Any]
#: The name of the instance that stands for the model outside any instance.
MODEL_LEVEL = ""
_LONGEST_NUMBER = 17


def qualified(instance: str, name: str) -> str:
    return f"{instance}.{name}" if instance else name


def is_number(word: str) -> bool:
    return word.isdecimal() and len(word) <= _LONGEST_NUMBER


class Sets:
    def __init__(self, noun: str) -> None:
        self.noun = noun
        self.count = 0
        #: Sorted rows by qualified name, in the order of their first definition.
        self.named: dict[str, Rows] = {}
        self._numbers: dict[str, tuple[Rows, Rows]] = {}  # of each instance: its sorted numbers, and their rows

    def add_instance(self, instance: str, numbers: Rows) -> None:
        order = np.argsort(numbers)
        self._numbers[instance] = numbers[order], self.count + order
        self.count += len(numbers)

    def find(self, instance: str, numbers: Rows) -> Rows:
        """Return the row of each number, or -1 where the instance has none."""
        known, rows = self._numbers[instance]
        if not len(known):
            return np.full(np.shape(numbers), -1)
        places = np.minimum(np.searchsorted(known, numbers), len(known) - 1)
        return np.where(known[places] == numbers, rows[places], -1)

    def extend(self, instance: str, name: str, rows: Rows) -> None:
        """As in Abaqus, a set that is defined again grows, and a number that is not defined is left out."""
        name = qualified(instance, name)
        self.named[name] = np.union1d(self.named.get(name, rows[:0]), rows[rows >= 0])

    def define(self, keyword: Keyword, instance: str) -> None:
        """Read an *ELSET or *NSET."""
        owner = keyword.label("INSTANCE", instance)
        if owner not in self._numbers:
            raise keyword.error(f"the instance {owner} is not defined")
        if "GENERATE" in keyword.parameters:
            parts = [self._generated(keyword, row, self._numbered(owner)) for row in keyword.rows()]
        else:
            words = [word for row in keyword.fields() for word in row if word]
            numbers = np.array([word for word in words if is_number(word)], np.int64)
            parts = [self.find(self._numbered(owner), numbers)]
            parts += [self.members(keyword, word, owner) for word in words if not is_number(word)]
        self.extend(instance, keyword.label(keyword.name), np.concatenate([np.zeros(0, np.int64), *parts]))

    def _generated(self, keyword: Keyword, row: list[float], instance: str) -> Rows:
        if len(row) not in (2, 3):
            raise keyword.error("GENERATE takes a first number, a last one and a step")
        first, last, step = keyword.whole(np.array([*row, 1][:3]))
        known, rows = self._numbers[instance]
        within = slice(*np.searchsorted(known, [first, last + 1]))
        return rows[within][(known[within] - first) % step == 0]

    def _numbered(self, instance: str) -> str:
        """Return the instance whose numbers are meant: outside any, those of the only one that has some."""
        filled = [name for name, (known, _) in self._numbers.items() if len(known)]
        return filled[0] if instance == MODEL_LEVEL and len(filled) == 1 else instance

    def set_name(self, name: str, instance: str) -> str | None:
        """Return the qualified name of the set that ``name`` means within an instance, if there is one."""
        candidates = [qualified(instance, name), name]
        if instance == MODEL_LEVEL and name not in self.named:  # a lone part's sets are known by their own names
            candidates = [found for owner in self._numbers if (found := qualified(owner, name)) in self.named]
            return candidates[0] if len(candidates) == 1 else None
        return next((candidate for candidate in candidates if candidate in self.named), None)

    def members(self, keyword: Keyword, word: str, instance: str) -> Rows:
        """Return the rows that a data field names: a set or a number, perhaps after the name of an instance."""
        name = label(word)
        if found := self.set_name(name, instance):
            return self.named[found]
        owner, _, tail = name.rpartition(".")
        owner = owner or self._numbered(instance)
        if not is_number(tail) or owner not in self._numbers:
            raise keyword.error(f"the {self.noun} set {name} is not defined before it")
        rows = self.find(owner, np.array([int(tail)]))
        return rows[rows >= 0]

    def assign(self, keyword: Keyword, targets: list[str], instance: str) -> Rows:
        """Return for each row the last of a keyword's ``targets`` that covers it, or -1."""
        chosen = np.full(self.count, -1)
        numbered = np.array([at for at, word in enumerate(targets) if is_number(word)], np.int64)
        rows = self.find(self._numbered(instance), np.array([targets[at] for at in numbered], np.int64))
        for at in numbered[rows < 0][:1]:
            raise keyword.error(f"{self.noun} {targets[at]} is not defined")
        np.maximum.at(chosen, rows, numbered)
        for at, word in enumerate(targets):
            if word and not is_number(word):
                members = self.members(keyword, word, instance)
                chosen[members] = np.maximum(chosen[members], at)
        return chosen
