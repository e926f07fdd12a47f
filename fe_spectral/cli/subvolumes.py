"""`--subvolumes`, for `stiffness` and `conductivity`."""

import json
from argparse import ArgumentParser, Namespace
from typing import TYPE_CHECKING, Any

from fe_spectral.base import notes
from fe_spectral.base.errors import InputError, located

if TYPE_CHECKING:
    from fe_spectral.analysis.subvolumes.study import Solve
    from fe_spectral.base.arrays import Array
    from fe_spectral.io.case.case_file import Case
    from fe_spectral.model.cell import Cell

_FAILED = 3


def add_subvolumes(parser: ArgumentParser) -> None:
    parser.add_argument(
        "--subvolumes",
        action="store_true",
        help="is the scan large enough? also solve sub-cells of growing size under each kind of face",
    )


class SubvolumeStudy:
    """Making one only checks, so that nothing is solved before a refusal."""

    def __init__(self, arguments: Namespace, case: "Case") -> None:
        from fe_spectral.analysis.subvolumes.placement import placements
        from fe_spectral.base.atomic import claim

        self._arguments = arguments
        self._case = case
        self._conduction = bool(case.conductivities)
        if arguments.comm is not None:
            raise InputError("--subvolumes runs in one process; start it without mpiexec")
        with located(f"{arguments.case}: --subvolumes"):
            placements(case.cell.shape)
        name = "conductivity" if self._conduction else "stiffness"
        self._files = arguments.out and [arguments.out / f"{name}_subvolumes{end}" for end in (".json", ".png")]
        for path in self._files or ():
            claim(path, arguments.overwrite)

    def run(self, solve: "Solve", whole: "Array") -> int:
        """Solve, print and store, and return the exit status. ``whole`` is the matrix of the case's own cell."""
        from fe_spectral.analysis.numbering import with_element_numbers
        from fe_spectral.analysis.solid import solid_voxels
        from fe_spectral.analysis.subvolumes.report import plain, table
        from fe_spectral.analysis.subvolumes.study import subvolumes
        from fe_spectral.base.atomic import write_text
        from fe_spectral.model.assignment import distinct
        from fe_spectral.model.conductors import conductors
        from fe_spectral.physics.voigt import COMPONENTS

        case = self._case
        own = case.cell.shape, case.cell.boundary, self._element(case.cell)
        cell = case.cell.replace(element=self._element_for_any_face())
        if cell.element != own[-1]:
            notes.assumed("--subvolumes", f'the sub-cells have element "{cell.element}", which takes any face')
        cell = with_element_numbers(cell, distinct(case.materials))
        materials: Any = conductors(case.conductivities) if self._conduction else case.materials
        symbol, components = ("K", ("xx", "yy", "zz")) if self._conduction else ("C", COMPONENTS)

        def solve_once(part: "Cell") -> "Array":
            return whole if (part.shape, part.boundary, part.element) == own else solve(part)

        with located(f"{self._arguments.case}: --subvolumes"):
            study = subvolumes(cell, solid_voxels(cell, materials), components, solve_once)
        print(f"\n{table(study, symbol)}", flush=True)
        if self._files:
            from fe_spectral.plots.subvolumes import plot_subvolumes

            data, picture = self._files
            picture.unlink(missing_ok=True)  # it would be that of an earlier study
            write_text(data, json.dumps(plain(study), indent=1, allow_nan=False) + "\n")
            plot_subvolumes(picture, study, symbol)
            print(f"\nthe sub-cells are in {data} and {picture}")
        return _FAILED if study.failed else 0

    def _element_for_any_face(self) -> str:
        """One element serves all sub-cells, so that only their size and faces differ."""
        from fe_spectral.model.boundary import MIRROR
        from fe_spectral.model.cell import AUTO

        cell = self._case.cell
        own = self._element(cell)
        return self._element(cell.replace(element=AUTO, boundary=MIRROR)) if own == "fourier" else own

    def _element(self, cell: "Cell") -> str:
        from fe_spectral.model.conductors import conductors
        from fe_spectral.model.element_choice import choose_element
        from fe_spectral.model.element_choice.conduction import choose_for_conduction

        if self._conduction:
            return choose_for_conduction(cell, conductors(self._case.conductivities).values()).element
        return choose_element(cell, self._case.materials, self._arguments.backend.lower()).element
