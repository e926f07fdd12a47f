"""`fe-spectral check-material`."""

from argparse import ArgumentParser, Namespace
from pathlib import Path
from typing import TYPE_CHECKING, Any

from fe_spectral.base.errors import InputError, located
from fe_spectral.cli import options

if TYPE_CHECKING:
    from fe_spectral.analysis.material_check import PathReport
    from fe_spectral.materials.base import Material

HELP = "drive one point of a material, and check its tangent and its state"


def add_arguments(parser: ArgumentParser) -> None:
    options.add_case(parser, threads=False)
    parser.add_argument("--material", type=int, metavar="N", help="the N-th [[material]] of the file (default: each)")
    parser.add_argument(
        "--against", metavar="N|FILE[:N]", help="compare with another material, of this file or another"
    )
    parser.add_argument(
        "--tolerance", type=float, help="with --against: exit with status 1 if the stress differs by more"
    )
    parser.add_argument("--strain", type=float, default=0.02, help="the amplitude of the standard paths (default 0.02)")
    path = parser.add_mutually_exclusive_group()
    path.add_argument("--steps", action="store_true", help="follow the file's [[step]] tables instead")
    path.add_argument(
        "--path", type=Path, metavar="CSV", help="follow a table with columns time, strain_xx, stress_yy, ..."
    )
    parser.add_argument("--plot", type=Path, metavar="PNG", help="draw the curves in this file")
    options.add_overwrite(parser)


def _materials(path: Path, number: int | None) -> dict[str, "Material"]:
    from fe_spectral.io.case.case_file import read_tables
    from fe_spectral.io.case.material_tables import split_material
    from fe_spectral.io.case.models import material_from_table

    tables = read_tables(path)["material"]
    found = {}
    if not tables or (number is not None and not 1 <= number <= len(tables)):
        raise InputError(
            f"{path} has {len(tables)} [[material]] tables" + f", so none numbered {number}" * bool(tables)
        )
    for n in [number] if number else range(1, len(tables) + 1):
        with located(f"{path}: [[material]] {n}"):
            found[f"{path.name}:{n}"] = material = material_from_table(split_material(tables[n - 1])[1], path.parent)
            material.check(material.lacks_antiplane_shear())
    return found


def _paths(arguments: Namespace, planar: bool) -> tuple[dict[str, Any], float]:
    """Return the paths by name, and the initial temperature."""
    from fe_spectral.analysis.material_check import standard_paths
    from fe_spectral.base.validation import Positive, checked
    from fe_spectral.io.case.case_file import read_steps, read_tables
    from fe_spectral.io.case.path_table import path_from_table

    tables = read_tables(arguments.case)
    with located(arguments.case):
        temperature = checked(
            "temperature", {k.lower(): v for k, v in tables.get("cell", {}).items()}.get("temperature", 0), float
        )
        if arguments.steps:
            if not tables["step"]:
                raise InputError("missing table [[step]]")
            return {"steps": read_steps(tables)}, temperature
    if arguments.path:
        return {arguments.path.name: path_from_table(arguments.path)}, temperature
    return standard_paths(checked("--strain", arguments.strain, Positive), planar), temperature


def _findings(reports: list["PathReport"]) -> list[tuple[int, str]]:
    """Return what deserves a word, each with the exit status that it calls for."""
    worst = {
        key: max(getattr(r, key) for r in reports) for key in ("overrun", "hidden_state", "tangent_error", "asymmetry")
    }
    failures = dict.fromkeys(report.failure for report in reports if report.failure and not report.overrun)
    findings = [
        (worst["overrun"], 1, f"writes past NSTATV, up to STATEV({worst['overrun']}): raise nstatv to at least that"),
        (
            worst["hidden_state"] > 1e-12,
            1,
            "depends on hidden state: the same input gave another output (COMMON, SAVE or a file)",
        ),
        (
            worst["tangent_error"] > 1e-3,
            0,
            f"the tangent is off by {worst['tangent_error']:.1%}: results stay right, but come slower",
        ),
        (
            worst["asymmetry"] > 1e-4,
            0,
            f"the tangent is unsymmetric by {worst['asymmetry']:.2%}: BiCGStab takes the place of CG",
        ),
    ]
    return [(3, failure) for failure in failures] + [(status, text) for found, status, text in findings if found]


def _difference(first: "PathReport", second: "PathReport") -> float:
    count = min(len(first.result.increments), len(second.result.increments))
    a, b = first.result.stress[:count], second.result.stress[:count]
    return float(abs(a - b).max() / (max(abs(a).max(), abs(b).max()) or 1.0)) if count else float("nan")


def main(arguments: Namespace) -> int:
    from fe_spectral.analysis.material_check import check_path
    from fe_spectral.base.atomic import claim

    if arguments.tolerance is not None and not arguments.against:
        raise InputError("--tolerance needs --against")
    materials = _materials(arguments.case, arguments.material or (1 if arguments.against else None))
    if arguments.against:
        file, _, number = arguments.against.rpartition(":")
        file, number = (file, number) if number.isdecimal() else (arguments.against, "1")
        (name, other), *_ = _materials(Path(file or arguments.case), int(number)).items()
        materials[name + "'" * (name in materials)] = other
    paths, temperature = _paths(arguments, any(law.lacks_antiplane_shear() for law in materials.values()))
    if arguments.plot:
        from fe_spectral.plots.figure import check_format

        check_format(arguments.plot)
        claim(arguments.plot, arguments.overwrite)

    status, reports = 0, {}
    for name, material in materials.items():
        reports[name] = {
            path: check_path(material, steps, material.lacks_antiplane_shear(), temperature)
            for path, steps in paths.items()
        }
        print(f"{name} ({type(material).__name__})")
        print("  path           peak stress  tangent error  asymmetry  hidden state")
        for path, r in reports[name].items():
            peak = abs(r.result.stress).max(initial=0)
            mark = "  failed" * bool(r.failure)
            print(f"  {path:12}{peak:14.7g}{r.tangent_error:15.1e}{r.asymmetry:11.1e}{r.hidden_state:14.1e}{mark}")
        for level, text in _findings(list(reports[name].values())) or [(0, "no fault found")]:
            print(f"  - {text}")
            status = max(status, level)
    if arguments.against:
        first, second = reports.values()
        differences = {path: _difference(first[path], second[path]) for path in paths}
        print("difference in stress: " + ", ".join(f"{path} {value:.1e}" for path, value in differences.items()))
        if arguments.tolerance is not None and not all(value <= arguments.tolerance for value in differences.values()):
            status = max(status, 1)
    if arguments.plot:
        from fe_spectral.plots.curves import plot_paths

        plot_paths(arguments.plot, {name: {path: r.result for path, r in own.items()} for name, own in reports.items()})
    return status
