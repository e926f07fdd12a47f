"""Checkpoints: a folder of .npy pieces, and a manifest whose replacement is the one atomic step.

A piece is one rank's part of an array that is split along one axis, so any number of ranks can read it back.
"""

import json
import math
import os
import re
import shutil
import zlib
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

import numpy as np

from fe_spectral.base.atomic import replacing
from fe_spectral.base.errors import InputError
from fe_spectral.grid.serial import Grid, Part
from fe_spectral.io.results.fingerprint import LAW_CALLS, LAW_DATA
from fe_spectral.materials.user_code.witness import Call

CHECKPOINT_VERSION = 1
MANIFEST = "checkpoint.json"
FOLDER = re.compile(r"checkpoint-\d+")
#: The array that holds the rows of all sampled calls of laws, end to end.
_CALLS = "calls"


def _digest(content: Any) -> int:
    return zlib.crc32(json.dumps(content, sort_keys=True).encode())


def _checksum(values: Any) -> int:
    return zlib.crc32(values.reshape(-1).view(np.uint8).data)


def _write_piece(path: Path, values: Any) -> None:
    with path.open("wb") as file:
        np.lib.format.write_array_header_1_0(file, np.lib.format.header_data_from_array_1_0(values))
        file.write(values.reshape(-1).view(np.uint8).data)
        file.flush()
        os.fsync(file.fileno())


def _packed(calls: Sequence[tuple[str, Call]], grid: Grid) -> tuple[list[dict[str, Any]], Part]:
    """Return all ranks' calls with the shape of their rows in place of them, and the rows of this rank's."""
    headings = [vars(call) | {"law": law, "rows": call.rows.shape} for law, call in calls]
    numbers = np.concatenate([np.zeros(0), *(call.rows.ravel() for _, call in calls)])
    start = sum(grid.gather(len(numbers))[: grid.rank])
    return sum(grid.gather(headings), []), Part(numbers, 0, start)


def _unpacked(out: Path, content: dict[str, Any]) -> list[tuple[str, Call]]:
    headings = content.pop(LAW_CALLS, [])
    sizes = [math.prod(heading["rows"]) for heading in headings]
    numbers = np.empty(sum(sizes))
    read_parts(out, content, {_CALLS: Part(numbers, 0, 0)})
    return [
        (heading.pop("law"), Call(**heading | {"rows": rows.reshape(heading["rows"])}))
        for heading, rows in zip(headings, np.split(numbers, np.cumsum(sizes, dtype=int)))
    ]


def write_checkpoint(out: Path, number: int, grid: Grid, parts: Mapping[str, Part], state: dict[str, Any]) -> None:
    """Store the state after increment ``number``. The previous checkpoint goes only once this one is whole."""
    folder = out / f"checkpoint-{number:06d}"
    pieces = []
    laws = state["input"][LAW_DATA]
    if laws:
        headings, numbers = _packed(laws.calls(), grid)
        state = state | {LAW_CALLS: headings}
        parts = {**parts, _CALLS: numbers}
    try:
        with grid.together():
            laws.drop_work_space()
            folder.mkdir(exist_ok=True)
            for name, (values, axis, start) in parts.items():
                _write_piece(folder / (file := f"{name}-{grid.rank}.npy"), values)
                pieces.append(
                    {
                        "array": name,
                        "file": file,
                        "start": start,
                        "stop": start + values.shape[axis],
                        "crc32": _checksum(values),
                    }
                )
        content = {"folder": folder.name, "pieces": sum(grid.gather(pieces), []), **state}
        with grid.together():
            if grid.rank == 0:
                with replacing(out / MANIFEST) as scratch, scratch.open("w", encoding="utf-8") as manifest:
                    json.dump({"version": CHECKPOINT_VERSION, "crc32": _digest(content), "content": content}, manifest)
                    manifest.flush()
                    os.fsync(manifest.fileno())
    except OSError as error:
        shutil.rmtree(folder, ignore_errors=True)
        raise OSError(error.errno, error.strerror, str(folder)) from None
    if grid.rank == 0:
        remove_checkpoints(out, keep=folder.name)


def remove_checkpoints(out: Path, keep: str | None = None) -> None:
    for folder in out.iterdir():
        if FOLDER.fullmatch(folder.name) and folder.name != keep:
            shutil.rmtree(folder, ignore_errors=True)


def read_manifest(out: Path) -> dict[str, Any]:
    path = out / MANIFEST
    try:
        manifest = json.loads(path.read_bytes())
        if manifest["version"] != CHECKPOINT_VERSION:
            raise InputError(
                f"{path}: its version is {manifest['version']}, and this fe-spectral reads {CHECKPOINT_VERSION}"
            )
        if manifest["crc32"] == _digest(manifest["content"]):
            content = manifest["content"]
            content["input"][LAW_CALLS] = _unpacked(out, content)
            return content
    except InputError:
        raise
    except (OSError, ValueError, KeyError, TypeError, RecursionError):
        pass
    raise InputError(f"{path}: the checkpoint is damaged")


def read_parts(out: Path, content: dict[str, Any], parts: Mapping[str, Part]) -> None:
    """Fill this rank's ``parts`` from the pieces that overlap them."""
    for name, (values, axis, start) in parts.items():
        missing = values.shape[axis]
        stop = start + values.shape[axis]
        for piece in content["pieces"]:
            first, last = max(start, piece["start"]), min(stop, piece["stop"])
            if piece["array"] != name or first >= last:
                continue
            path = out / Path(content["folder"]).name / Path(piece["file"]).name
            try:
                stored = np.load(path, mmap_mode="r" if values.size else None, allow_pickle=False)
                if stored.dtype != values.dtype or _checksum(stored) != piece["crc32"]:
                    raise ValueError("its checksum is wrong")
                source = stored.swapaxes(0, axis)[first - piece["start"] : last - piece["start"]]
                values.swapaxes(0, axis)[first - start : last - start] = source
            except Exception as error:  # NumPy's header parser raises many kinds
                raise InputError(f"{path}: the checkpoint is damaged: {error}") from None
            missing -= last - first
        if missing:
            raise InputError(f"{out / MANIFEST}: the checkpoint lacks part of '{name}'")
