"""Which element suits a cell: the choice behind ``element = "auto"``, and warnings about one that does not suit.

docs/elements.md has the study behind the limits in ``limits``.
"""

from fe_spectral.model.element_choice.auto import Choice, choose_element

__all__ = ["Choice", "choose_element"]
