"""Seeded cases that differ in cell, element, laws, contrast, units and controls."""

from dataclasses import dataclass

import numpy as np

import fe_spectral as fs
from fe_spectral import generators
from support import COMPONENTS, ELEMENTS, irregular

#: The ranges of the decimal logarithms of the contrast, the unit of stress, the voxel's edge and the strain.
CONTRAST, STRESS_UNIT, LENGTH_UNIT, STRAIN = (0, 8), (-6, 11), (-9, 3), (-3.5, -2)
LAWS = ("elastic", "cubic", "j2", "norton", "power-elastic")


@dataclass
class Case:
    name: str
    cell: fs.Cell
    materials: dict
    steps: list
    tolerance: float
    #: The order of the stress in the first phase, if it followed the cell's strain.
    stress: float


def draw(seed):
    random = np.random.default_rng(seed)
    element = str(random.choice(ELEMENTS))
    geometry, phases = _geometry(random, seed)
    contrast, unit = 10 ** random.uniform(*CONTRAST), 10 ** random.uniform(*STRESS_UNIT)
    strain = 10 ** random.uniform(*STRAIN)
    moduli = random.permutation([1.0, 1 / contrast]).tolist() + [contrast ** -random.random()]
    kinds = [str(random.choice(LAWS)) if random.random() < 0.4 else "elastic" for _ in moduli]
    if element in ("linear", "linear-bbar") and random.random() < 0.2:
        kinds[1] = "void"
    materials = {
        label: _material(kinds[label], unit * moduli[label], strain, random) for label in np.unique(phases).tolist()
    }
    control, steps = _steps(random, strain)
    size = 10 ** random.uniform(*LENGTH_UNIT) * np.array(phases.shape)
    cell = fs.Cell(phases, size=size.tolist(), element=element)
    name = f"{geometry} {element} {'/'.join(kinds[: len(materials)])} contrast {moduli[1] / moduli[0]:.0e} {control}"
    return Case(name, cell, materials, steps, float(random.choice([1e-4, 1e-6, 1e-6])), unit * moduli[0] * strain)


def _geometry(random, seed):
    planar = random.random() < 0.6
    shape = tuple(random.integers(8, 20, 2).tolist() if planar else random.integers(5, 9, 3).tolist())
    kind = str(random.choice(["spheres", "fibres", "grains", "noise", "slanted layers"]))
    if kind == "noise":
        return kind, irregular(shape, seed, labels=int(random.integers(2, 4)))
    if kind == "grains":
        return kind, generators.voronoi(shape, grains=9, seed=seed) % 3
    if kind == "slanted layers":
        x, y = np.indices(shape)[:2]
        return kind, ((x / shape[0] + y / shape[1]) % 1 < random.uniform(0.3, 0.7)).astype(int)
    return kind, getattr(generators, kind)(shape, fraction=random.uniform(0.1, 0.4), size=(1,) * len(shape))


def _material(kind, young, strain, random):
    pair = {"young": young, "poisson": float(random.choice([0.0, 0.2, 0.3, 0.45, 0.499]))}
    flow = young * strain * random.uniform(0.1, 1)
    expansion = {"expansion": strain * random.uniform(-0.2, 1)}
    if kind == "void":
        return fs.Void()
    if kind == "cubic":
        return fs.AnisotropicElastic.cubic(c11=1.7 * young, c12=1.2 * young, c44=0.75 * young)
    if kind == "j2":
        return fs.J2(**pair, yield_stress=flow, hardening_modulus=young * 10 ** random.uniform(-3, -1), **expansion)
    if kind == "norton":
        rate = {"reference_strain": strain, "reference_time": 1.0, "rate_sensitivity": random.uniform(0.1, 1)}
        return fs.Norton(**pair, reference_stress=flow, **rate, **expansion)
    if kind == "power-elastic":
        exponent = random.uniform(0.4, 3)
        return fs.PowerElastic(bulk=young, reference_stress=flow, reference_strain=strain, exponent=exponent)
    return fs.Elastic(**pair, **expansion)


def _steps(random, strain):
    """One component is pulled; the others are held, free or a mix. Some cells are heated, and some unloaded."""
    control = str(random.choice(["strain", "uniaxial", "mixed", "heated"]))
    pulled = str(random.choice(COMPONENTS))
    others = [name for name in COMPONENTS if name != pulled]
    if control == "heated":
        return control, [fs.Step(stress=dict.fromkeys(COMPONENTS, 0.0), temperature=1.0)]
    free = {"strain": [], "uniaxial": others, "mixed": [name for name in others if random.random() < 0.5]}[control]
    held = {name: strain * random.normal() * (random.random() < 0.3) for name in others if name not in free}
    steps = [fs.Step(strain={pulled: strain, **held}, stress=dict.fromkeys(free, 0.0), increments=2)]
    if random.random() < 0.3:
        steps.append(fs.Step(stress={pulled: 0.0}))
    return f"{control} {pulled}", steps
