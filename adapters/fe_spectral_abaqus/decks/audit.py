"""Says what of a deck is not read."""

from pathlib import Path

from fe_spectral.extend import notes
from fe_spectral_abaqus.decks.keyword import Keyword
from fe_spectral_abaqus.decks.vocabulary import GENERATORS, HARMLESS, HARMLESS_OPTIONS, LOADING, MODEL


def audit(path: Path, keywords: list[Keyword]) -> None:
    """Warn once of each keyword or parameter outside the materials that is neither read nor known to be harmless."""
    unread: dict[str, list[Keyword]] = {}
    for keyword in keywords:
        if keyword.name in MODEL:
            for parameter in keyword.unknown_parameters():
                unread.setdefault(f"the parameter {parameter} of *{keyword.title}", []).append(keyword)
        elif not any(keyword.name in known for known in (LOADING, HARMLESS, HARMLESS_OPTIONS, GENERATORS)):
            unread.setdefault(f"*{keyword.title}", []).append(keyword)
    for what, (first, *others) in unread.items():
        more = f" (and {len(others)} more)" if others else ""
        notes.warn(f"{first.place}{more}: {what} is not read, and the cell is solved without it")
    if any(keyword.name in LOADING or keyword.name == "STEP" for keyword in keywords):
        notes.assumed(path, "its steps, loads and constraints are not read; boundary in [cell] and [[step]] set them")
