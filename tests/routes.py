"""Seeded cases, and each route by which one can be solved. `python tests/routes.py FIRST LAST` tries many."""

import re
import subprocess
import sys
import tempfile
from dataclasses import dataclass
from pathlib import Path
from typing import NamedTuple

import numpy as np

import fe_spectral as fs
from fe_spectral.base import notes
from fe_spectral.io.results.stored import StoredRun
from fe_spectral.physics.voigt import UNIT, isotropic_stiffness
from fe_spectral.solver.model import Model
from fe_spectral_abaqus import export_deck
from fe_spectral_skfem.comparison import differences
from fe_spectral_skfem.comparison_scales import yardstick
from support import COMPONENTS, irregular

SETTINGS = fs.Settings(tolerance=1e-10, threads=1)
ENGINEERING = np.array([1, 1, 1, 2, 2, 2])
#: In units of the case's: strains are about this large, and moduli about a hundred.
STRAIN = 4e-3


@dataclass(kw_only=True, eq=False)
class Everything(fs.Material):
    """A standard solid that depends on position, element number and temperature, and has its own thermal strain."""

    young: float
    length: float = 1.0
    relaxation_time: float = 1.0
    state = {"arm": "stress", "rise": 1}

    def update(self, points):
        graded = 1 + 0.5 * np.sin(points.coords @ [1, 2, 3] / self.length) + 0.1 * (points.noel % 3)
        softened = 1 - 4e-4 * (points.temp + points.dtemp)
        hooke = self.young * graded[:, None, None] * isotropic_stiffness(0.8, 0.4)
        kept = np.exp(-points.dtime / self.relaxation_time)
        share = self.relaxation_time * (1 - kept) / points.dtime
        thermal = 2e-5 * graded[:, None] * UNIT
        points.statev[:, 6] += points.dtemp
        points.statev[:, :6] *= kept
        points.statev[:, :6] += share * np.einsum("pij,pj->pi", hooke, points.dstran - thermal * points.dtemp)
        elastic = points.stran + points.dstran - thermal * points.statev[:, 6:]
        points.stress[:] = softened * np.einsum("pij,pj->pi", hooke, elastic) + points.statev[:, :6]
        points.ddsdde[:] = (softened + share) * hooke


class Case(NamedTuple):
    cell: fs.Cell
    materials: dict
    steps: list
    stress_unit: float
    time_unit: float


def draw_law(random, length, stress, time):
    keys = {"expansion": float(random.choice([0, 1e-5, 2.5e-5]))}
    young = stress * random.uniform(50, 300)
    elastic = keys | {"young": young, "poisson": random.uniform(0.1, 0.4)}
    strength = young * random.uniform(1e-3, 2e-3)
    kind = random.choice(["elastic", "cubic", "j2", "table", "norton", "everything"])
    if kind == "cubic":
        crystal = fs.AnisotropicElastic.cubic(c11=1.7 * young, c12=1.2 * young, c44=0.75 * young)
        return fs.AnisotropicElastic(stiffness=crystal.linear_stiffness().tolist(), **keys)
    if kind == "j2":
        exponent = float(random.choice([0.1, 0.2, 0.5, 1.0]))
        hardening = strength * random.uniform(0.5, 2) / STRAIN**exponent
        return fs.J2(yield_stress=strength, hardening_modulus=hardening, hardening_exponent=exponent, **elastic)
    if kind == "table":
        strains = np.linspace(0, 0.1, random.choice([3, 40, 700]))
        return fs.TabularJ2(table=np.column_stack([strength * (1 + 9 * strains**0.6), strains]).tolist(), **elastic)
    if kind == "norton":
        flow = {"reference_stress": strength, "reference_strain": 0.003, "reference_time": time}
        return fs.Norton(rate_sensitivity=random.uniform(0.15, 1), **flow, **elastic)
    if kind == "everything":
        return Everything(young=young, length=length, relaxation_time=time * random.uniform(0.5, 5), **keys)
    return fs.Elastic(**elastic)


def draw_step(random, stress, time, temperature):
    keys = {"increments": int(random.integers(1, 4)), "time": time * random.uniform(0.5, 2)}
    kind = random.choice(["free expansion", "strain", "mixed", "mixed"])
    if kind == "free expansion" or random.random() < 0.3:
        keys["temperature"] = temperature + random.uniform(20, 100)
    if kind == "free expansion":
        return fs.Step(stress=dict.fromkeys(COMPONENTS, 0.0), **keys)
    by_stress = random.random(6) < (0.5 if kind == "mixed" else 0)
    strains = dict(zip(COMPONENTS, STRAIN * random.uniform(-0.5, 0.5, 6)))
    stresses = {name: stress * random.choice([0, 0.01, -0.015]) for name in np.compress(by_stress, COMPONENTS).tolist()}
    return fs.Step(strain={n: value for n, value in strains.items() if n not in stresses}, stress=stresses, **keys)


def draw(seed):
    random = np.random.default_rng(seed)
    length = float(random.choice([1e-9, 1e-6, 1e-3, 1, 1e5]))
    stress = float(random.choice([1e-9, 1, 1e3, 1e9]))
    time = float(random.choice([1e-6, 1, 3600]))
    temperature = float(random.choice([0, 293]))
    shape = [(3, 2, 2), (3, 4, 1)][random.integers(2)]
    count = int(random.integers(1, 4))
    phases = irregular(shape, seed, count)
    materials = {label: draw_law(random, length, stress, time) for label in range(count)}
    element = str(random.choice(["linear", "linear", "linear-bbar"]))
    if random.random() < 0.2:
        phases[0, 0, 0] = count
        materials[count] = fs.Void()
    size = (length * random.uniform(1, 2, 3) * shape).tolist()
    cell = fs.Cell(phases, size, element=element, orientations=fs.Orientations.random(seed), temperature=temperature)
    steps = [draw_step(random, stress, time, temperature) for _ in range(random.integers(1, 4))]
    return Case(cell, materials, steps, stress, time)


def gap(case, first, second):
    """Return the greatest difference of (strain, stress) pairs, as a part of the cases' usual strain and stress."""
    strain = max(STRAIN, np.abs(second[0]).max())
    scales = strain, max(100 * case.stress_unit * STRAIN, np.abs(second[1]).max())
    return max(np.abs(np.subtract(a, b)).max() / scale for a, b, scale in zip(first, second, scales))


def by_cell_material(case, direct, folder):
    host = fs.Cell(np.zeros((1, 1, 1), int), temperature=case.cell.temperature)
    law = fs.CellMaterial(case.cell, case.materials, SETTINGS)
    nested = fs.solve(host, law, case.steps, fs.Settings(tolerance=1e-8, threads=1))
    return gap(case, (nested.strain, nested.stress), (direct.strain, direct.stress))


def by_compare(case, direct, folder):
    fs.solve(*case[:3], SETTINGS, backend="skfem", out=folder / "fe")
    voids = [label for label, law in case.materials.items() if isinstance(law, fs.Void)]
    measure = yardstick(Model(case.cell, case.materials, SETTINGS), case.steps)
    found = differences(StoredRun(folder / "run"), StoredRun(folder / "fe"), voids, measure)
    return max(found["mean_stress"], found["mean_strain"], *found["fields"]["all"].values())


def by_stiffness(case, direct, folder):
    """Compare with a run that is short and small enough to be elastic, under strain and heat together."""
    effective = fs.effective_properties(case.cell, case.materials, SETTINGS)
    small = 1e-6
    strain = small * STRAIN * np.array([0.4, -0.1, 0.15, 0.2, -0.3, 0.07])
    heating = small * 100
    step = fs.Step(
        strain=dict(zip(COMPONENTS, strain)), temperature=case.cell.temperature + heating, time=1e-7 * case.time_unit
    )
    stress = fs.solve(case.cell, case.materials, step, SETTINGS).stress[-1]
    expected = effective.stiffness @ (ENGINEERING * (strain - heating * effective.expansion))
    return np.abs(stress - expected).max() / (np.abs(effective.stiffness).max() * small * STRAIN)


class Diverged(Exception):
    """CalculiX has given up, and said so. Its Newton has no line search, and may fail where a plastic cell unloads."""


def calculix(folder, voxels):
    """Run job.inp; return the mean strain and the mean stress of each increment, in the case's units."""
    done = subprocess.run(["ccx", "job"], cwd=folder, capture_output=True, text=True, timeout=200)
    if "solution seems to diverge" in done.stdout:
        raise Diverged(done.stdout[-2000:])
    assert "Job finished" in done.stdout and "*ERROR" not in done.stdout, done.stdout[-2000:]
    blocks = re.findall(r"(displacements|stresses) \(.*\n\n((?:.+\n)+)", (folder / "job.dat").read_text())
    numbers = [(kind, [line.split() for line in text.splitlines()]) for kind, text in blocks]
    strain = [np.array(rows, float)[:, 1:].ravel() for kind, rows in numbers if kind == "displacements"]
    totals = [np.array([row[2:8] for row in rows], float).sum(axis=0) for kind, rows in numbers if kind == "stresses"]
    scaled = re.search(r"Scaled: stresses .* times (\S+)\.\n", (folder / "job.inp").read_text())
    return np.array(strain), np.array(totals) / (8 * voxels * float(scaled[1] if scaled else 1))


def by_calculix(case, direct, folder):
    try:
        export_deck(folder / "job.inp", *case[:3])
    except fs.InputError as error:
        assert "Everything has no counterpart" in str(error)
        return None
    if case.cell.element != "linear":
        direct = fs.solve(case.cell.replace(element="linear"), case.materials, case.steps, SETTINGS)
    linear = all(law.linear_stiffness() is not None for law in case.materials.values())
    rows = np.cumsum([step.increments for step in case.steps]) - 1 if linear else slice(None)
    try:
        theirs = calculix(folder, case.cell.phases.size)
    except Diverged:
        return None
    return gap(case, theirs, (direct.strain[rows], direct.stress[rows]))


#: Each route with the gap that it may have. CalculiX has tables for curves; a short run still relaxes a little.
ROUTES = {by_cell_material: 1e-6, by_compare: 1e-6, by_stiffness: 1e-6, by_calculix: 2e-4}


def gaps(seed, folder):
    """Yield each route that answers, how far it is from a plain run, and how far it may be."""
    case = draw(seed)
    direct = fs.solve(*case[:3], SETTINGS, out=folder / "run")
    for route, allowed in ROUTES.items():
        if (found := route(case, direct, folder)) is not None:
            yield route.__name__, found, allowed


if __name__ == "__main__":
    seen = {route.__name__: [] for route in ROUTES}
    for seed in range(*map(int, sys.argv[1:3])):
        with tempfile.TemporaryDirectory() as scratch, notes.collected(silent=True):
            try:
                for name, found, allowed in gaps(seed, Path(scratch)):
                    seen[name].append(found)
                    if not found <= allowed:
                        print(f"seed {seed}: {name} is {found:.1e} off", flush=True)
            except (AssertionError, fs.IncrementError, fs.InputError) as error:
                print(f"seed {seed}: {type(error).__name__}", *str(error)[-300:].split(), flush=True)
    for name, found in seen.items():
        print(f"{name}: {len(found)} cases, the greatest gap {max(found, default=0):.1e}")
