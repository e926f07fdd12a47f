"""The files that `fe-spectral conductivity` writes. Other commands' results may share their folder."""

import json
import re
from pathlib import Path
from typing import TYPE_CHECKING, Any

from fe_spectral.base.atomic import claim, write_text
from fe_spectral.grid.serial import Grid
from fe_spectral.io.results import vtk
from fe_spectral.model.cell import Cell

if TYPE_CHECKING:
    from fe_spectral.solver.fields import Fields

_REPORT = "conductivity.json"
_FIELDS = re.compile(r"conduction_[xyz](_\d+)?\.p?vti")


class ConductionFolder:
    """Earlier results stay until the first new file is due, and then go together, so that old and new never mix."""

    def __init__(self, folder: Path, overwrite: bool) -> None:
        self._folder = folder
        claim(folder / _REPORT, overwrite)
        self._earlier = [folder / _REPORT, *sorted(p for p in folder.iterdir() if _FIELDS.fullmatch(p.name))]
        for path in self._earlier:
            claim(path, overwrite)

    def _clear(self) -> None:
        while self._earlier:
            self._earlier.pop(0).unlink(missing_ok=True)

    def write_fields(self, cell: Cell, grid: Grid, axis: str, fields: "Fields") -> None:
        """Write the fields of the unit gradient along ``axis``. All ranks must call."""
        with grid.together():
            if grid.rank == 0:
                self._clear()
        vtk.write_split(self._folder, f"conduction_{axis}", cell, grid, fields.cells, fields.points, fields.tensors)

    def write_report(self, report: dict[str, Any]) -> None:
        """For rank 0 alone."""
        self._clear()
        write_text(self._folder / _REPORT, json.dumps(report, indent=1, allow_nan=False) + "\n")
