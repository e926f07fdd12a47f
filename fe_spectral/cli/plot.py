"""`fe-spectral plot`."""

import math
import re
from argparse import ArgumentParser, Namespace
from pathlib import Path

from fe_spectral.base.errors import InputError
from fe_spectral.cli import options

HELP = "draw the response curves, a slice or a 3D view of a run"
KINDS = ("response", "slice", "view")


def add_arguments(parser: ArgumentParser) -> None:
    parser.add_argument("folder", type=Path, metavar="DIR", help="the output folder of a run")
    parser.add_argument("--kind", choices=KINDS, help="draw only this (default: all that apply)")
    parser.add_argument("--field", default="von_mises", help="such as stress_xy or equivalent_plastic_strain")
    parser.add_argument("--increment", type=int, metavar="N", help="default: the last with fields")
    parser.add_argument("--slice", default="z", metavar="AXIS[=INDEX]", help="default: the middle along z")
    parser.add_argument("--warp", type=float, default=0.0, metavar="FACTOR", help="deform the 3D view")
    parser.add_argument("--hide", type=int, nargs="+", metavar="LABEL", help="leave these phases out of the 3D view")
    parser.add_argument("--out", type=Path, metavar="FILE", help="with --kind: the picture (default: DIR/KIND.png)")
    options.add_overwrite(parser)


def main(arguments: Namespace) -> int:
    from fe_spectral.base.atomic import claim
    from fe_spectral.io.results.stored import StoredRun, read_snapshot
    from fe_spectral.plots import curves, maps
    from fe_spectral.plots.figure import check_format

    run = StoredRun(arguments.folder)
    where = re.fullmatch(r"([xyz])(?:=(\d+))?", arguments.slice.lower())
    if not where:
        raise InputError(f"--slice {arguments.slice}: expected an axis and perhaps a voxel index, such as z or x=10")
    if not math.isfinite(arguments.warp):
        raise InputError("--warp: expected a finite number")
    if arguments.out and not arguments.kind:
        raise InputError("--out names one picture; say which with --kind")
    applicable = (
        1 if not (run.folder / "fields.pvd").exists() else 2 if run.summary["input"]["cell"]["shape"][2] == 1 else 3
    )
    files = {
        kind: arguments.out or run.folder / f"{kind}.png"
        for kind in ([arguments.kind] if arguments.kind else KINDS[:applicable])
    }
    for path in files.values():
        check_format(path)
        claim(path, arguments.overwrite)
    if files.keys() - {"response"}:
        snapshot = read_snapshot(run.field_file(arguments.increment))
        if "slice" in files:
            maps.plot_slice(files["slice"], snapshot, arguments.field, where[1], int(where[2]) if where[2] else None)
        if "view" in files:
            maps.plot_view(files["view"], snapshot, arguments.field, arguments.warp, arguments.hide)
    if "response" in files:
        curves.plot_response(files["response"], *run.response())
    print("wrote", ", ".join(map(str, files.values())))
    return 0
