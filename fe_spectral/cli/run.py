"""`fe-spectral run`."""

from argparse import ArgumentParser, Namespace
from contextlib import nullcontext
from pathlib import Path

from fe_spectral.base import notes
from fe_spectral.base.errors import located
from fe_spectral.cli import options
from fe_spectral.cli.progress import progress

HELP = "solve a case file, and write tables and ParaView files"


def add_arguments(parser: ArgumentParser) -> None:
    parser.set_defaults(uses_mpi=True)
    options.add_case(parser)
    parser.add_argument("--out", type=Path, required=True, metavar="DIR", help="the folder for the results")
    parser.add_argument("--backend", default="spectral", metavar="NAME", help="spectral (default) or skfem")
    parser.add_argument("--resume", action="store_true", help="continue the run in DIR; steps may have been added")
    options.add_overwrite(parser)


def main(arguments: Namespace) -> int:
    with notes.collected() as warnings:
        return _run(arguments, warnings)


def _run(arguments: Namespace, warnings: list[str]) -> int:
    from fe_spectral.analysis.islands import warn_of_islands
    from fe_spectral.analysis.mismatch import warn_of_mismatch
    from fe_spectral.analysis.solve import run
    from fe_spectral.base.ranks import agreeing
    from fe_spectral.io.results.run_folder import RunFolder
    from fe_spectral.solver.model import Model

    comm = arguments.comm
    with agreeing(comm):
        case = options.read_case(arguments)
    with located(arguments.case):
        model = Model(case.cell, case.materials, case.settings, arguments.backend, comm, case.output.fields)
    warn_of_mismatch(model.assignment)
    warn_of_islands(model.assignment)
    folder = RunFolder(
        arguments.out, model, case.steps, case.output, arguments.resume, arguments.overwrite, arguments.case
    )
    leader = model.grid.rank == 0
    with progress(sum(step.increments for step in case.steps)) if leader else nullcontext() as show:
        run(model, case.steps, folder, show, warnings=warnings)
    if leader:
        print(f"solved; the results are in {arguments.out}")
    return 0
