"""The generated cell of a case file, drawn again on more voxels."""

import dataclasses
from collections.abc import Callable
from pathlib import Path

from fe_spectral.base.validation import call_with
from fe_spectral.io.case.case_file import read_tables
from fe_spectral.io.case.cell_table import CellTable
from fe_spectral.io.images.image import Image
from fe_spectral.model.cell import Cell


def redrawing(path: Path, cell: Cell) -> Callable[[int], Image] | None:
    """Return what draws the case's ``cell`` finer by a factor, or None if it is not a generator's own work."""
    table = call_with(CellTable, read_tables(path)["cell"])
    if isinstance(table.phases, str) or table.smooth or table.bin > 1:
        return None
    generator = {key.lower(): value for key, value in table.phases.items()}
    if cell.planar and generator["shape"][2:] not in ([], [1]):  # one slice of a 3D drawing
        return None

    def redraw(factor: int) -> Image:
        factors = factor, factor, 1 if cell.planar else factor
        shape = [count * times for count, times in zip(generator["shape"], factors)]
        crop = table.crop and [(start * times, stop * times) for (start, stop), times in zip(table.crop, factors)]
        return dataclasses.replace(table, phases=generator | {"shape": shape}, crop=crop).image(path.parent)

    return redraw
