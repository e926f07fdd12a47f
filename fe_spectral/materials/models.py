"""From the keys of a `[[material]]` table to a material."""

import hashlib
import inspect
import operator
import sys
import types
from collections.abc import Callable, Mapping
from pathlib import Path
from typing import Any, NamedTuple

import fe_spectral
from fe_spectral import plugins
from fe_spectral.cell import Cell
from fe_spectral.errors import InputError, describe
from fe_spectral.io.text import find_file, read_text
from fe_spectral.materials.base import FILE_DIGEST, Material
from fe_spectral.validation import call_with, checked, choice, known_keys

#: Model name: its place in the public interface.
BUILT_IN = {
    "elastic": "Elastic",
    "cubic": "AnisotropicElastic.cubic",
    "orthotropic": "AnisotropicElastic.orthotropic",
    "anisotropic": "AnisotropicElastic",
    "power-elastic": "PowerElastic",
    "j2": "J2",
    "j2-tabular": "TabularJ2",
    "norton": "Norton",
    "void": "Void",
}
COMMON_KEYS = ("expansion", "eigenstrain", "tangent")


class Filling(NamedTuple):
    """Where a `[[material]]` goes."""

    cell: Cell
    #: Those of its labels that a mesh has names for.
    labels: list[int]
    #: It says phases = "rest", and names no label itself.
    by_default: bool


def material_from_table(table: Mapping[str, Any], folder: Path) -> Material:
    """Build the one material that ``table`` describes, outside any cell."""
    material = materials_from_table(table, folder, None)
    assert isinstance(material, Material)
    return material


def materials_from_table(
    table: Mapping[str, Any], folder: Path, filling: Filling | None
) -> Material | dict[Any, Material]:
    """Build what ``table`` describes by ``model`` and that model's keys.

    A model's factory takes its keys as keywords. One that has a ``folder`` parameter is given the folder that
    paths are relative to. One that has a ``_filling`` parameter is given that, and may return materials by label.
    """
    models = [value for key, value in table.items() if key.lower() == "model"]
    if not models:
        raise InputError(f"missing key 'model'; the built-in ones are {', '.join(BUILT_IN)}")
    factory = _factory(checked("model", models[0], str), folder)
    parameters = inspect.signature(factory).parameters
    supplied = {name: value for name, value in (("folder", folder), ("_filling", filling)) if name in parameters}
    keys = known_keys(table, dict.fromkeys(["model", *(p for p in parameters if p not in supplied), *COMMON_KEYS]))
    del keys["model"]
    common = {key: keys.pop(key) for key in COMMON_KEYS if key in keys and key not in parameters}
    try:
        made = call_with(factory, keys, **supplied)
    except InputError:
        raise
    except Exception as error:
        raise InputError(f"model = {models[0]!r}: {describe(error)}") from error
    by_label = isinstance(made, dict) and "_filling" in supplied
    for material in made.values() if by_label else [made]:
        if not isinstance(material, Material):
            raise InputError(f"model = {models[0]!r} gives a {type(material).__name__}, not a fe_spectral.Material")
        for key, value in common.items():
            setattr(material, key, value)
        material.free_strains()
    return made


def _factory(model: str, folder: Path) -> Callable[..., Any]:
    file, _, name = model.rpartition(":")
    if file.lower().endswith(".py"):
        module = _run_file(find_file(file, folder))
        if not callable(getattr(module, name, None)):
            raise InputError(f"model = {model!r}: {file} defines no law named '{name}'")
        return getattr(module, name)
    if model.lower().endswith(".py"):
        raise InputError(f'model = {model!r}: name the law too, as in "{model}:MyLaw"')
    if model.lower() not in BUILT_IN:
        model = choice("model", model, [*BUILT_IN, *plugins.names("models")])
    if model.lower() in BUILT_IN:
        return operator.attrgetter(BUILT_IN[model.lower()])(fe_spectral)
    return plugins.load("models", model)


def _run_file(path: Path) -> types.ModuleType:
    """Run a user's Python file, once for each content, and leave no bytecode beside it."""
    source = read_text(path)
    name = f"user_law_{hashlib.sha256(f'{path}{source}'.encode()).hexdigest()[:12]}"
    if name not in sys.modules:
        module = sys.modules[name] = types.ModuleType(name)
        module.__file__ = str(path)
        setattr(module, FILE_DIGEST, hashlib.sha256(source.encode()).hexdigest()[:16])
        sys.path.append(str(path.parent))  # for the modules that lie beside it
        try:
            exec(compile(source, str(path), "exec"), vars(module))
        except (Exception, SystemExit) as error:
            del sys.modules[name]
            raise InputError(f"{path}: {error if isinstance(error, InputError) else describe(error)}") from error
    return sys.modules[name]
