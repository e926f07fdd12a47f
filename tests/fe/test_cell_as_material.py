import pickle

import numpy as np
import pytest
from fe_squared import MATRIX, bend, composite

import fe_spectral as fs
from fe_spectral_felupe import FelupeMaterial, ToFelupe
from support import J2, SIX, TIGHT, assert_close, irregular, laws, needs_module, with_inclusion


def test_fe_squared_converges_quadratically():
    residuals = np.array(bend(composite())[1][-1])
    assert len(residuals) <= 6
    near = residuals[np.argmax(residuals < 1e-2) :]
    assert len(near) > 1 and all(after < max(100 * before**2, 1e-10) for before, after in zip(near, near[1:]))


def test_a_homogeneous_cell_equals_its_material():
    assert_close(bend(fs.CellMaterial(fs.Cell(np.zeros((3, 2), int)), MATRIX))[0], bend(MATRIX)[0], 1e-9)


def test_a_cell_at_a_point_follows_the_cell_itself():
    cell, materials = fs.Cell(irregular((4, 3, 2)), element="linear"), with_inclusion(laws()["norton"])
    steps = [fs.Step(strain=SIX, increments=2), fs.Step(strain={"xx": 0}, stress={"yy": 0}, time=3, increments=2)]
    nested = fs.solve(
        fs.Cell(np.zeros((1, 2), int)), fs.CellMaterial(cell, materials, TIGHT), steps, fs.Settings(tolerance=1e-9)
    )
    assert_close(nested.stress, fs.solve(cell, materials, steps, TIGHT).stress, 1e-7)


@needs_module("felupe")
def test_felupes_materials_in_our_cells():
    import felupe

    cell, steps = fs.Cell(irregular((4, 3, 5))), [fs.Step(strain=SIX, increments=2), fs.Step(strain={"xx": -0.002})]
    plastic = felupe.LinearElasticPlasticIsotropicHardening(E=70, nu=0.33, sy=0.12, K=0.3)
    theirs = {0: FelupeMaterial(plastic), 1: FelupeMaterial(felupe.LinearElastic(E=400, nu=0.2))}
    ours = with_inclusion(fs.J2(**J2 | {"hardening_exponent": 1}))
    settings = fs.Settings(tolerance=1e-9)
    assert_close(
        fs.solve(cell, theirs, steps, settings).fields["stress"],
        fs.solve(cell, ours, steps, settings).fields["stress"],
        1e-7,
    )


@needs_module("felupe")
def test_our_cell_in_felupes_solid_body():
    import felupe

    def stretch(umat):
        field = felupe.FieldContainer([felupe.Field(felupe.RegionHexahedron(felupe.Cube(n=(3, 2, 2))), dim=3)])
        boundaries = {
            **felupe.dof.symmetry(field[0]),
            "clamp": felupe.Boundary(field[0], fx=1, skip=(1, 0, 0)),
            "move": felupe.Boundary(field[0], fx=1, skip=(0, 1, 1)),
        }
        solid = felupe.SolidBody(umat, field)
        step = felupe.Step([solid], ramp={boundaries["move"]: [0.004, 0.008, 0.002]}, boundaries=boundaries)
        felupe.Job([step]).evaluate(verbose=0, tol=1e-9)
        return solid.results.stress[0]

    cell = fs.CellMaterial(
        fs.Cell(np.zeros((2, 3), int)), fs.J2(**J2 | {"hardening_modulus": 5, "hardening_exponent": 1})
    )
    assert_close(
        stretch(ToFelupe(cell)),
        stretch(felupe.LinearElasticPlasticIsotropicHardening(E=70, nu=0.33, sy=0.12, K=5)),
        1e-7,
    )


def test_something_else_is_no_felupe_material():
    with pytest.raises(fs.InputError, match="gradient and hessian"):
        FelupeMaterial(object())


def test_a_cell_material_can_be_sent_to_another_process():
    cell = fs.Cell(irregular((3, 2, 2)), element="linear", temperature=20)
    material = fs.CellMaterial(cell, with_inclusion(laws()["norton"]), TIGHT)
    material.expansion = 1e-4
    host, step = fs.Cell(np.zeros((1, 1), int), temperature=20), fs.Step(strain=SIX, temperature=50)
    expected = fs.solve(host, material, step).stress
    assert_close(fs.solve(host, pickle.loads(pickle.dumps(material)), step).stress, expected, 1e-12)
