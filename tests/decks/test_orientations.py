"""Orientations and distributions, and that no key of a case file makes a deck's own drop out."""

import numpy as np
import pytest
from scipy.spatial.transform import Rotation

import fe_spectral as fs
from deck_writer import elastic, elset, mesh, numbering, records, sections, write, write_deck_case
from fe_spectral_abaqus import read_deck
from support import SIX, TIGHT, assert_close, irregular

SHAPE = (3, 4, 2)
PHASES, NUMBERS = irregular(SHAPE), numbering(SHAPE)
FIBRE = "*ELASTIC, TYPE=ENGINEERING CONSTANTS\n1000., 100., 200., .2, .3, .25, 50., 60.\n70.\n"
LAW = fs.AnisotropicElastic.orthotropic(young=[1000, 100, 200], poisson=[0.2, 0.3, 0.25], shear=[50, 60, 70])
MATERIALS = f"*MATERIAL, NAME=M0\n{FIBRE}*MATERIAL, NAME=M1\n{FIBRE}"
STEP = fs.Step(strain=SIX)


def stress_of(cell, materials):
    return fs.solve(cell, materials, STEP, TIGHT).stress


def case_stress(path):
    case = fs.load_case(path)
    return stress_of(case.cell, case.materials)


def turned_stress(rotations, shape=SHAPE):
    """The stress of the fibre law with these rotations by voxel."""
    quaternions = np.roll(rotations.as_quat(), 1, axis=1).reshape(*shape, 4)
    return stress_of(fs.Cell(np.zeros(shape, int), orientations=fs.Orientations.quaternions(quaternions)), LAW)


def by_distribution(rotations, extra="1, 0."):
    """Points that are neither of unit length nor at right angles, with the first element left to the default."""
    axes = rotations.as_matrix()
    rows = [[n, *2 * m[:, 0], *m[:, 1] + 0.3 * m[:, 0]] for n, m in zip(NUMBERS.ravel(), axes)]
    rows[0][0] = ""
    head = "*DISTRIBUTION TABLE, NAME=T\nCOORD3D, COORD3D\n*DISTRIBUTION, NAME=D, LOCATION=ELEMENT, TABLE=T\n"
    section = "*SOLID SECTION, ELSET=EALL, MATERIAL=M0, ORIENTATION=O\n"
    return mesh(NUMBERS) + head + records(rows) + f"*ORIENTATION, NAME=O\nD\n{extra}\n" + section + MATERIALS


def test_an_orientation_by_distribution_also_cropped_and_subdivided(tmp_path):
    rotations = Rotation.random(NUMBERS.size, 1)
    cell, materials = read_deck(write(tmp_path, by_distribution(rotations)))
    assert_close(stress_of(cell, materials), turned_stress(rotations), 1e-9)

    places = np.arange(NUMBERS.size).reshape(SHAPE)
    cropped = case_stress(write_deck_case(tmp_path, cell="crop = [[1, 3], [0, 3]]"))
    assert_close(cropped, turned_stress(rotations[places[1:, :3].ravel()], (2, 3, 2)), 1e-9)
    finer = places.repeat(2, 0).repeat(2, 1).repeat(2, 2)
    assert_close(stress_of(cell.subdivided(2), materials), turned_stress(rotations[finer.ravel()], finer.shape), 1e-9)


def test_an_additional_rotation_by_distribution(tmp_path):
    rotations, angles = Rotation.random(NUMBERS.size, 2), np.linspace(-80, 170, NUMBERS.size)
    table = "*DISTRIBUTION TABLE, NAME=U\nANGLE\n*DISTRIBUTION, NAME=A, TABLE=U\n"
    path = write(tmp_path, by_distribution(rotations, "2, A"), table, records(list(zip(NUMBERS.ravel(), angles))))
    expected = turned_stress(rotations * Rotation.from_euler("y", angles[:, None], degrees=True))
    assert_close(stress_of(*read_deck(path)), expected, 1e-9)


def test_z_rectangular_axes(tmp_path):
    frame = "*ORIENTATION, NAME=O, SYSTEM=Z RECT\n1, 0, 0, 1, 1, 0\n"
    cell, _ = read_deck(write(tmp_path, mesh(NUMBERS), frame, sections(NUMBERS, PHASES, {0: ", ORI=O"}), MATERIALS))
    assert_close(cell.orientations.of_labels(np.array([0]))[0].T, [[0, 1, 0], [0, 0, 1], [1, 0, 0]], 1e-15)


def test_elastic_constants_and_expansion_by_distribution(tmp_path):
    moduli = np.array([100.0, 300.0, 900.0])
    which = irregular(SHAPE, 3, 3)
    tables = "*DISTRIBUTION TABLE, NAME=T\nMODULUS, RATIO\n*DISTRIBUTION, NAME=E, TABLE=T\n, 100., .3\n"
    tables += records([[n, moduli[k], 0.3] for n, k in zip(NUMBERS.ravel(), which.ravel()) if k])
    tables += "*DISTRIBUTION, NAME=A\nEALL, 1e-3\nS0, 2e-3\n"
    options = "*MATERIAL, NAME=M0\n*ELASTIC\nE\n*EXPANSION\nA\n*MATERIAL, NAME=M1\n*ELASTIC\nE\n*EXPANSION\nA\n"
    cell, materials = read_deck(write(tmp_path, mesh(NUMBERS), sections(NUMBERS, PHASES), tables, options))
    laws = {
        2 * k + phase: fs.Elastic(young=young, poisson=0.3, expansion=[2e-3, 1e-3][phase])
        for k, young in enumerate(moduli)
        for phase in (0, 1)
    }
    step = fs.Step(strain=SIX, temperature=1)
    expected = fs.solve(fs.Cell(2 * which + PHASES), laws, step, TIGHT).stress
    assert_close(fs.solve(cell, materials, step, TIGHT).stress, expected, 1e-9)
    assert np.array_equal(np.isin(cell.phases, cell.sets["S1"]), PHASES == 1)


@pytest.mark.parametrize(
    "change, words",
    [
        (("D\n1, 0.", "OTHER\n1, 0."), "OTHER.*DISTRIBUTION"),
        (("TABLE=T\n,", "TABLE=T\n8,"), "no default, and no value for element"),
        (("LOCATION=ELEMENT", "LOCATION=NODE"), "LOCATION=NODE"),
        (("COORD3D, COORD3D", "COORD3D"), "at most 3 values"),
        (("NAME=O\n", "NAME=O, SYSTEM=CYLINDRICAL\n"), "CYLINDRICAL"),
    ],
)
def test_a_distribution_that_cannot_serve_is_refused(change, words, tmp_path):
    with pytest.raises(fs.InputError, match=words):
        read_deck(write(tmp_path, by_distribution(Rotation.random(NUMBERS.size, 1)).replace(*change)))


@pytest.fixture
def half_oriented(tmp_path):
    """Label 0 is turned by 30 degrees about z, and label 1 not at all."""
    frame = "*ORIENTATION, NAME=O\n1, 0, 0, 0, 1, 0\n3, 30.\n"
    halves = elset("LOW", NUMBERS[:1]) + elset("HIGH", NUMBERS[1:])
    write(tmp_path, mesh(NUMBERS), frame, halves, sections(NUMBERS, PHASES, {0: ", ORIENTATION=O"}), MATERIALS)
    return tmp_path


def about_z(first, second):
    return turned_stress(Rotation.from_euler("z", np.where(PHASES == 0, first, second).reshape(-1, 1), degrees=True))


def test_array_keeps_the_orientations_and_materials_of_the_sections(half_oriented):
    assert_close(case_stress(write_deck_case(half_oriented, cell='array = "S1, s0"')), about_z(30, 0), 1e-9)
    across = 'array = "LOW,HIGH"'
    with pytest.raises(fs.InputError, match="label 0 have different materials in the deck: M0, M1"):
        fs.load_case(write_deck_case(half_oriented, cell=across))
    own = '[[material]]\nphases = [0, 1]\nmodel = "deck"\nname = "M0"'
    assert_close(case_stress(write_deck_case(half_oriented, own, across)), about_z(30, 0), 1e-9)


def test_an_orientation_in_the_case_joins_those_of_the_deck_and_never_replaces_one(half_oriented):
    table = '[[material]]\nphases = ["{}"]\nmodel = "deck"\norientation = [50, 0, 0]'
    assert_close(case_stress(write_deck_case(half_oriented, table.format("S1"))), about_z(30, 50), 1e-9)
    for tables in (table.format("S0"), "[orientations]\nseed = 1"):
        with pytest.raises(fs.InputError, match="would replace the deck's own orientation .*line"):
            fs.load_case(write_deck_case(half_oriented, tables))


@pytest.mark.parametrize("phases, kind", [('"rest"', "warning"), ('["M1"]', "note")])
def test_a_material_that_replaces_the_decks_says_so(phases, kind, half_oriented, caplog):
    fs.load_case(write_deck_case(half_oriented, f'[[material]]\nphases = {phases}\nmodel = "void"'))
    assert len(caplog.messages) == 1 and caplog.messages[0].startswith(kind) and "M1" in caplog.text


def test_a_file_of_materials_serves_the_sections_by_name(tmp_path):
    write(tmp_path, mesh(NUMBERS), sections(NUMBERS, PHASES))
    write(tmp_path, elastic("M1", 900.0), elastic("M0", 100.0), name="materials.inp")
    case = write_deck_case(tmp_path, '[[material]]\nphases = "rest"\nmodel = "deck"\nfile = "materials.inp"')
    assert {labels: law.young for labels, law in fs.load_case(case).materials.items()} == {(0,): 100, (1,): 900}
