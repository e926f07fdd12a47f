"""The warning that a cell with periodic faces does not look periodic."""

import json

import numpy as np
import pytest
from scipy import ndimage

import fe_spectral as fs
from fe_spectral.analysis.mismatch import SOLID, mismatch
from fe_spectral.grid.serial import Grid
from support import SHARED, STIFF, needs_shared, write_case

POROUS = [{"model": "void"}, {"model": "elastic", **STIFF, "conductivity": 1.0}]
ADVICE = 'set boundary = "mirror"'
ROUGH = fs.Settings(tolerance=1e-3)


def slanted_bars():
    """Bars that move by half their pitch from one x face to the other, and so end on a pore."""
    x, y = np.indices((16, 64))
    return ((y + x // 4) % 8 < 4).astype(int)


def concern(solid, **keys):
    cell = fs.Cell(solid, element="linear", **keys)
    return mismatch(cell.phases > 0, Grid(cell.shape, 1), cell, SOLID)


def periodic_cells(random):
    for seed in range(40):
        shape = [int(random.integers(16, 25))] * 3 if seed % 2 else [int(random.integers(16, 65))] * 2
        count = int(random.integers(1, 12))
        yield fs.generators.spheres(shape, fraction=0.15, count=count, seed=seed)
        yield fs.generators.fibres(shape, fraction=0.25, count=count, seed=seed)
        yield fs.generators.voronoi(shape, grains=3 * count, seed=seed) % 2
        yield fs.generators.laminate(shape, normal="xy"[seed % 2])
        yield random.random(shape) < 0.3
        yield ndimage.gaussian_filter(random.normal(size=shape), 2, mode="wrap") > 0
    yield np.tri(32)  # its section steps from a full plane to one voxel across the faces


def test_periodic_cells_are_not_warned_of():
    for phases in periodic_cells(np.random.default_rng(0)):
        assert concern(phases) is None and concern(phases == 0) is None


@pytest.mark.parametrize("order", [(0, 1, 2), (1, 0, 2), (1, 2, 0)])
def test_it_names_the_axis_and_the_shares(order):
    solid = slanted_bars()[:, :, None].repeat(2, axis=2).transpose(order)
    axis = "xyz"[order.index(0)]
    assert f"along {axis} only 25 % of the solid" in concern(solid) and "at least 75 %" in concern(solid)
    assert concern(solid, boundary={axis: "mirror"}) is None
    assert concern(np.concatenate([solid, np.flip(solid, order.index(0))], order.index(0))) is None


def test_pieces_that_mirrors_would_not_join_are_not_warned_of():
    solid = np.zeros((16, 64), int)
    solid[:10, :20] = solid[6:, 30:50] = 1
    assert concern(solid) is None
    solid[6:10, 20:30] = 1
    assert "along x only 0 %" in concern(solid)


@pytest.mark.parametrize(("pores", "warned"), [(0.0, True), (1e-4, True), (0.1, False)])
def test_from_python(pores, warned):
    cell = fs.Cell(slanted_bars(), element="linear")
    materials = {0: fs.Elastic(young=pores, poisson=0.3) if pores else fs.Void(), 1: fs.Elastic(young=1, poisson=0.3)}
    step = fs.Step(strain={"xx": 0.01})
    for found in (
        fs.solve(cell, materials, step, ROUGH),
        fs.effective_properties(cell, materials, ROUGH),
        fs.effective_conductivity(cell, {0: pores, 1: 1.0}, ROUGH),
        fs.mesh_study(cell, materials, step, ROUGH, factors=[2], staircase=False),
    ):
        assert sum(ADVICE in warning for warning in found.warnings) == warned


@pytest.mark.parametrize(
    ("name", "file"), [("run", "summary"), ("stiffness", "stiffness"), ("conductivity", "conductivity")]
)
@pytest.mark.parametrize("faces", ["periodic", "mirror"])
def test_commands_say_it_once_and_record_it_with_the_faces(name, file, faces, tmp_path, command):
    cell = {"element": "linear", "boundary": {"x": faces}}
    case = write_case(tmp_path, slanted_bars(), POROUS, [{"strain": {"xx": 0.01}}], cell=cell)
    status, said = command(name, case, "--out", tmp_path / "out")
    stored = json.loads((tmp_path / "out" / f"{file}.json").read_text())
    assert status == 0 and stored["boundary"] == {"x": faces, "y": "periodic", "z": "periodic"}
    assert said.count(ADVICE) == sum(ADVICE in warning for warning in stored["warnings"]) == (faces == "periodic")


@needs_shared
@pytest.mark.parametrize(
    ("name", "keys", "axes"),
    [("100_fiberform.tif", {"threshold": 89}, "y, z"), ("electrode.tiff", {"bin": 4}, "x, y, z")],
)
def test_real_scans_are_warned_of(name, keys, axes, tmp_path, command):
    materials = [POROUS[0], POROUS[1] | {"phases": "rest"}]
    status, said = command("info", write_case(tmp_path, SHARED / "data" / name, materials, cell=keys))
    assert status == 0 and f"along {axes} only" in said and ADVICE in said
