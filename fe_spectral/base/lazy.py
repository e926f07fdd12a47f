"""Modules whose names are imported on first use. A stub beside the module lists them, so type checkers see them too."""

import ast
from collections.abc import Callable
from importlib import import_module
from pathlib import Path
from typing import Any


def names_from_stub(namespace: dict[str, Any]) -> tuple[Callable[[str], Any], Callable[[], list[str]], list[str]]:
    """Return ``__getattr__``, ``__dir__`` and ``__all__`` for the module whose globals these are."""
    statements = ast.parse(Path(namespace["__file__"]).with_suffix(".pyi").read_bytes()).body
    imports = [statement for statement in statements if isinstance(statement, ast.ImportFrom)]
    homes = {alias.name: str(statement.module) for statement in imports for alias in statement.names}

    def find(name: str) -> Any:
        if name not in homes:
            raise AttributeError(f"module {namespace['__name__']!r} has no attribute {name!r}")
        members = vars(import_module(homes[name]))
        namespace[name] = members[name] if name in members else import_module(f"{homes[name]}.{name}")
        return namespace[name]

    return find, lambda: sorted(homes), sorted(homes)
