"""A material gets time, temperature and position from every host as it does from a cell."""

import numpy as np
import pytest
import skfem

import fe_spectral as fs
from fe_spectral.base import notes
from fe_spectral_felupe import ToFelupe
from fe_spectral_skfem import MacroMaterial
from routes import Everything
from support import COMPONENTS, NORTON, STIFF, TIGHT, assert_close, irregular, needs_module

PHASES = irregular((3, 4))
POINT = np.zeros((1, 1, 1), int)
FREE = dict.fromkeys(COMPONENTS, 0.0)
LINEAR = {0: fs.Elastic(young=70, poisson=0.3, expansion=2e-5), 1: fs.Elastic(**STIFF, expansion=5e-6)}
CREEPING = {0: fs.Norton(**NORTON, expansion=4e-5), 1: Everything(young=200)}
HOST = fs.Settings(tolerance=1e-8)


def nested(inner, host, materials, steps):
    law = fs.CellMaterial(fs.Cell(PHASES, temperature=inner), materials)
    return fs.solve(fs.Cell(POINT, temperature=host), law, steps, HOST)


def direct(materials, steps):
    return fs.solve(fs.Cell(PHASES, temperature=293), materials, steps, TIGHT)


@pytest.mark.parametrize("inner", [293, 0])
def test_the_cell_has_the_temperature_of_its_host(inner):
    steps = [fs.Step(temperature=353, increments=2), fs.Step(time=3)]
    result = nested(inner, 293, CREEPING, steps)
    assert_close(result.stress, direct(CREEPING, steps).stress, 1e-7)
    assert not result.warnings


def test_a_cell_within_a_cell_within_a_host_takes_its_temperature_too():
    middle = fs.CellMaterial(fs.Cell(POINT), fs.CellMaterial(fs.Cell(PHASES), LINEAR))
    step = fs.Step(temperature=303)
    assert_close(fs.solve(fs.Cell(POINT, temperature=293), middle, step).stress, direct(LINEAR, step).stress, 1e-7)


def test_a_host_without_a_temperature_counts_the_rise_and_says_so():
    result = nested(293, 0, LINEAR, fs.Step(temperature=10))
    assert_close(result.stress, direct(LINEAR, fs.Step(temperature=303)).stress, 1e-7)
    assert "counts as a rise above 293" in result.warnings[0]


@pytest.mark.parametrize("materials", [LINEAR, CREEPING, {"rest": LINEAR[0]}])
def test_free_expansion(materials):
    steps = [fs.Step(stress=FREE, temperature=393, increments=2), fs.Step(), fs.Step(temperature=293)]
    assert_close(nested(293, 293, materials, steps).strain, direct(materials, steps).strain, 1e-6)


def test_eigenstrains_follow_the_steps_of_the_host():
    materials = LINEAR | {1: fs.Elastic(**STIFF, eigenstrain={"xx": 1e-3})}
    steps = [fs.Step(increments=2), fs.Step(eigenstrain=0.2)]
    assert_close(nested(293, 293, materials, steps).stress, direct(materials, steps).stress, 1e-7)


def thermal_laws():
    """Pairs of a law for a host, and the cell and materials that must answer alike."""
    cell = fs.Cell(PHASES, temperature=293)
    plain = fs.Norton(**NORTON, expansion=[1e-5, 3e-5, 0])
    return [(fs.CellMaterial(cell, CREEPING), cell, CREEPING), (plain, fs.Cell(POINT, temperature=293), plain)]


@pytest.mark.parametrize("which", [0, 1])
def test_a_scikit_fem_model_expands_freely(which):
    law, cell, materials = thermal_laws()[which]
    mesh = skfem.MeshQuad()
    basis = skfem.Basis(mesh, skfem.ElementVector(skfem.ElementQuad1()), intorder=2)
    origin, along_x, along_y = (np.flatnonzero((p == mesh.p.T).all(axis=1))[0] for p in ([0, 0], [1, 0], [0, 1]))
    held = np.array([*basis.nodal_dofs[:, origin], basis.nodal_dofs[1, along_x]])
    u, strains = basis.zeros(), []
    with MacroMaterial(law, basis, temperature=293) as points:
        for temperature in (343, 393):
            for _ in range(4):
                stiffness, forces = points.assemble(u, 0.7, temperature)
                u += skfem.solve(*skfem.condense(stiffness, -forces, D=held))
            points.assemble(u, 0.7, temperature)
            points.commit()
            strains.append([u[basis.nodal_dofs[0, along_x]], u[basis.nodal_dofs[1, along_y]]])
    step = fs.Step(stress={"xx": 0, "yy": 0, "xy": 0}, temperature=393, time=1.4, increments=2)
    assert_close(strains, fs.solve(cell, materials, step, TIGHT).strain[:, :2], 1e-6)


@needs_module("felupe")
@pytest.mark.parametrize("which", [0, 1])
def test_a_felupe_body_is_heated_by_a_ramp(which):
    import felupe

    law, cell, materials = thermal_laws()[which]
    region = felupe.RegionHexahedron(felupe.Cube(n=2), quadrature=felupe.GaussLegendre(order=1, dim=3))
    field = felupe.FieldContainer([felupe.Field(region, dim=3)])
    umat = ToFelupe(law, 0.7, temperature=293)
    solid = felupe.SolidBody(umat, field)
    for temperature in (343, 393):
        umat.update(temperature)
        solid.assemble.vector(field)
        solid.results.update_statevars()
    expected = fs.solve(cell, materials, fs.Step(temperature=393, time=1.4, increments=2), TIGHT).stress[-1]
    assert_close(solid.results.stress[0][..., 0, 0].diagonal(), expected[:3], 1e-7)


class Graded(fs.Material):
    def update(self, points):
        points.stress[:, :3] = points.coords
        points.stress[:, 3] = points.noel


def test_scikit_fem_tells_a_law_where_it_is():
    mesh = skfem.MeshQuad.init_tensor([0, 1, 4], [0, 2])
    basis = skfem.Basis(mesh, skfem.ElementVector(skfem.ElementQuad1()), intorder=2)
    with MacroMaterial(Graded(), basis) as points:
        stress = points.update(np.zeros((8, 6)))[0]
    assert_close(stress.reshape(2, 4, 6).mean(axis=1)[:, :4], [[0.5, 1, 0, 1], [2.5, 1, 0, 2]], 1e-12)


@needs_module("felupe")
def test_felupe_tells_a_law_where_it_is_or_it_is_said(caplog):
    import felupe

    region = felupe.RegionHexahedron(felupe.Cube(b=(4, 2, 6), n=(3, 2, 2)))
    field = felupe.FieldContainer([felupe.Field(region, dim=3)])
    solid = felupe.SolidBody(ToFelupe(Graded(), region=region), field)
    solid.assemble.vector(field)
    stress = solid.results.stress[0].mean(axis=2)
    assert_close(stress.diagonal(), [[1, 1, 3], [3, 1, 3]], 1e-12)
    assert stress[0, 1].tolist() == [1, 2] and not caplog.text
    felupe.SolidBody(ToFelupe(Graded()), field).assemble.vector(field)
    assert "COORDS = 0" in caplog.text


def test_a_point_set_at_the_cells_temperature_is_free_of_stress():
    law = fs.CellMaterial(fs.Cell(PHASES, temperature=293), LINEAR)
    with notes.collected() as warnings, fs.PointSet(law, 1, temperature=293) as point:
        assert not point.update(np.zeros(6))[0].any()
    assert not warnings
