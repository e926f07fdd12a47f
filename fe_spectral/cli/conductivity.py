"""`fe-spectral conductivity`."""

import functools
import logging
import math
from argparse import ArgumentParser, Namespace
from pathlib import Path
from typing import TYPE_CHECKING, Any

from fe_spectral.base import notes
from fe_spectral.base.errors import InputError, located
from fe_spectral.cli import options
from fe_spectral.cli.rows import error_rows, row
from fe_spectral.cli.subvolumes import SubvolumeStudy, add_subvolumes

if TYPE_CHECKING:
    from fe_spectral.analysis.conduction.effective import EffectiveConductivity
    from fe_spectral.model.cell import Cell

HELP = "compute the effective conductivity (or diffusivity, or permittivity), its bounds and the tortuosity"
CONVENTION = "mean flux = -K mean gradient; order x, y, z"
_ON_TORTUOSITY = {
    "periodic": ' On a scan this is usually more than between two plates, as in TauFactor or with boundary = "mirror".',
    "mirror": " That is the flow between two plates, with sealed sides, as in TauFactor.",
}


def add_arguments(parser: ArgumentParser) -> None:
    parser.set_defaults(uses_mpi=True)
    options.add_case(parser)
    parser.add_argument("--out", type=Path, metavar="DIR", help="also write DIR/conductivity.json")
    parser.add_argument(
        "--fields", action="store_true", help="with --out: write potential and flux of each load for ParaView"
    )
    options.add_accuracy(parser)
    add_subvolumes(parser)
    options.add_overwrite(parser)


def _report(effective: "EffectiveConductivity", cell: "Cell") -> str:
    from fe_spectral.analysis.conduction.bounds import bounded_mean

    planar = cell.planar
    faces = cell.boundary.described(planar)
    lower, upper = effective.wiener
    lines = [
        f"Effective conductivity K: {CONVENTION}",
        *map(row, "xyz", effective.conductivity),
        *error_rows("K", effective.estimated_error),
        "",
        "Wiener bounds on the diagonal of K",
        row("lower", lower.diagonal()),
        row("this cell", effective.conductivity.diagonal()),
        row("upper", upper.diagonal()),
    ]
    if bounds := effective.hashin_shtrikman:
        lines += [
            "",
            f"Hashin-Shtrikman bounds on {'(Kxx + Kyy) / 2, in 2D' if planar else '(Kxx + Kyy + Kzz) / 3'}",
            row("lower", bounds[:1]),
            row("this cell", [bounded_mean(effective.conductivity, planar)]),
            row("upper", bounds[1:]),
        ]
    if effective.tortuosity is not None:
        lines += [
            "",
            f"One phase conducts, with conductivity k, and fills a fraction f = {effective.conducting_fraction:.7g}",
            row("formation factor", effective.formation_factor) + "   k / Kii",
            row("tortuosity", effective.tortuosity) + "   f k / Kii",
            f"  Faces: {faces}.{_ON_TORTUOSITY.get(faces, '')}",
        ]
    return "\n".join(lines)


def _plain(effective: "EffectiveConductivity") -> dict[str, Any]:
    def by_axis(values: Any) -> list[float | None] | None:
        return None if values is None else [value if math.isfinite(value) else None for value in values.tolist()]

    return {
        "format_version": 1,
        "convention": CONVENTION,
        "conductivity": effective.conductivity.tolist(),
        "wiener": [bound.tolist() for bound in effective.wiener],
        "hashin_shtrikman": effective.hashin_shtrikman,
        "conducting_fraction": effective.conducting_fraction,
        "formation_factor": by_axis(effective.formation_factor),
        "tortuosity": by_axis(effective.tortuosity),
        "element": effective.element,
        "estimated_error": effective.estimated_error,
        "warnings": effective.warnings,
    }


def main(arguments: Namespace) -> int:
    from fe_spectral.analysis.conduction.model import ConductionModel
    from fe_spectral.base.ranks import agreeing
    from fe_spectral.io.results.conduction_folder import ConductionFolder

    if arguments.fields and not arguments.out:
        raise InputError("--fields needs --out DIR, the folder to write them to")
    comm = arguments.comm
    with notes.collected() as warnings:
        with agreeing(comm):
            case = options.read_case(arguments, steps=False, physics="conduction")
            study = arguments.subvolumes and SubvolumeStudy(arguments, case)
            folder = arguments.out and ConductionFolder(arguments.out, arguments.overwrite)
        with located(arguments.case):
            model = ConductionModel(case.cell, case.conductivities, case.settings, comm, arguments.fields)
            from fe_spectral.analysis.conduction.effective import homogenise  # bad input is not to wait for numba

            write_fields = functools.partial(folder.write_fields, model.cell, model.grid) if arguments.fields else None
            effective = homogenise(model, write_fields, logging.getLogger("fe_spectral").info, arguments.accuracy)
    effective.warnings = warnings
    if model.grid.rank == 0:
        print(_report(effective, model.cell))
        if folder:
            folder.write_report(_plain(effective) | {"boundary": case.cell.boundary._asdict()})
    if study:
        from fe_spectral.analysis.conduction.effective import effective_conductivity

        solve = functools.partial(
            effective_conductivity,
            conductivities=case.conductivities,
            settings=case.settings,
            accuracy=arguments.accuracy,
        )
        return study.run(lambda cell: solve(cell).conductivity, effective.conductivity)
    return 0
