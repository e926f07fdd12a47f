"""What an adapter needs beyond the public names. ``extend.pyi`` lists it, and each name is imported on first use.

An adapter imports ``fe_spectral`` and this module, and nothing else of the library. Unlike the public names, these may
change from one release to the next; docs/development.md says what they are for.
"""

from fe_spectral.base.lazy import names_from_stub

__getattr__, __dir__, __all__ = names_from_stub(globals())
