"""`fe-spectral refine`."""

import json
import os
from argparse import ArgumentParser, Namespace
from pathlib import Path
from typing import TYPE_CHECKING

from fe_spectral.base.errors import InputError, located
from fe_spectral.cli import options

if TYPE_CHECKING:
    from fe_spectral.analysis.mesh_study.study import MeshStudy

HELP = "solve on subdivided voxels, and estimate the discretisation error of the case's own grid"
_DATA, _PICTURE = "refine.json", "refine.png"
_FAILED = 3


def add_arguments(parser: ArgumentParser) -> None:
    parser.set_defaults(uses_mpi=True)
    options.add_case(parser)
    parser.add_argument("--out", type=Path, metavar="DIR", help=f"also write DIR/{_DATA} and DIR/{_PICTURE}")
    parser.add_argument(
        "--factors",
        type=int,
        nargs="+",
        metavar="N",
        help="cut each voxel into N parts along each axis (default: 1 2 4, and 8 for a small 2D cell)",
    )
    parser.add_argument("--no-staircase", action="store_true", help="do not estimate the error of the image itself")
    parser.add_argument("--backend", default="spectral", metavar="NAME", help="spectral (default) or skfem")
    options.add_overwrite(parser)


def _claim(out: Path, overwrite: bool) -> None:
    from fe_spectral.base.atomic import claim

    for name in (_DATA, _PICTURE):
        claim(out / name, overwrite)
    if not os.access(out, os.W_OK):
        raise InputError(f"{out}: cannot be the output folder: it is not writable")


def _write(out: Path, study: "MeshStudy", status: str) -> None:
    from fe_spectral.analysis.mesh_study.report import plain
    from fe_spectral.base.atomic import write_text

    (out / _PICTURE).unlink(missing_ok=True)  # it would be that of an earlier study
    write_text(out / _DATA, json.dumps(plain(study, status), indent=1) + "\n")


def main(arguments: Namespace) -> int:
    from fe_spectral.analysis.mesh_study.report import report
    from fe_spectral.analysis.mesh_study.study import checked_factors, mesh_study
    from fe_spectral.base.ranks import agreeing
    from fe_spectral.io.case.redrawing import redrawing

    comm, out = arguments.comm, arguments.out
    leader = comm is None or comm.rank == 0
    with agreeing(comm):
        factors = arguments.factors and checked_factors(arguments.factors)
        case = options.read_case(arguments)
        redraw = redrawing(arguments.case, case.cell)
        if out:
            _claim(out, arguments.overwrite)

    def keep(study: "MeshStudy") -> None:
        with agreeing(comm):
            if out and leader:
                _write(out, study, "unfinished")

    with located(arguments.case):
        study = mesh_study(
            case.cell,
            case.materials,
            case.steps,
            case.settings,
            factors=factors,
            staircase=not arguments.no_staircase,
            redraw=redraw,
            backend=arguments.backend,
            comm=comm,
            progress=keep,
        )
    with agreeing(comm):
        if leader:
            print(report(study, sum(step.increments for step in case.steps)), flush=True)
        if leader and out:
            _write(out, study, "failed" if study.failed else "solved")
            if study.estimates:
                from fe_spectral.plots.mesh_study import plot_study

                plot_study(out / _PICTURE, study)
            print(f"\nthe results are in {out}", flush=True)
    return _FAILED if study.failed else 0
