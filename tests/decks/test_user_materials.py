"""One routine for all the *USER MATERIALs of a deck, and what it is told of the deck's elements."""

import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest

import fe_spectral as fs
from deck_writer import elastic, mesh, numbering, records, sections, write, write_deck_case
from fe_spectral_abaqus import export_deck, read_deck
from support import COMMAND, SIX, TIGHT, assert_close, needs_module, needs_program, response, write_umat

pytestmark = needs_program("gfortran")
SHAPE = (4, 3, 2)
NUMBERS = numbering(SHAPE)
GRAINS = np.random.default_rng(1).permutation(24).reshape(SHAPE) // 2
MESH = mesh(NUMBERS) + sections(NUMBERS, GRAINS)
STEP = fs.Step(strain=SIX)


@pytest.fixture(scope="module")
def source(tmp_path_factory):
    """An elastic routine that writes into its first four state variables what it is given."""
    body = """
        STATEV(1) = NOEL
        READ (CMNAME(2:), *) STATEV(2)
        STATEV(3) = 100*NPROPS + NSTATV
        STATEV(4) = PROPS(NPROPS)
    """
    return write_umat(tmp_path_factory.mktemp("routine") / "umat.f", body)


def young(grain):
    return 100.0 + 70 * grain


def user_material(grain, nstatv=None):
    props = [young(grain), 0.3, *[0.5 + grain] * (1 + grain)]
    head = f"*MATERIAL, NAME=M{grain}\n*DEPVAR\n{nstatv or 4 + grain % 3}\n*USER MATERIAL, CONSTANTS={len(props)}\n"
    return head + records([props])


MATERIALS = "".join(map(user_material, range(12)))


def twin():
    laws = {grain: fs.Elastic(young=young(grain), poisson=0.3) for grain in range(12)}
    return fs.solve(fs.Cell(GRAINS), laws, STEP, TIGHT)


def rest(source, keys=""):
    return f'[[material]]\nphases = "rest"\nmodel = "deck"\nsource = "{source}"\n{keys}'


def solve_case(path):
    case = fs.load_case(path)
    return fs.solve(case.cell, case.materials, STEP, TIGHT)


def test_each_grain_has_its_own_name_constants_and_numbers_in_one_material(source, tmp_path):
    cell, materials = read_deck(write(tmp_path, MESH, MATERIALS), source=source)
    result = fs.solve(cell, materials, STEP, TIGHT)
    assert len(materials) == 1
    assert_close(result.fields["stress"], twin().fields["stress"], 1e-9)
    given = [NUMBERS, GRAINS, 100 * (3 + GRAINS) + 4 + GRAINS % 3, 0.5 + GRAINS]
    assert all(np.array_equal(result.fields[f"SDV{i}"], values) for i, values in enumerate(given, 1))


@pytest.mark.parametrize("keys", ["", 'file = "cell.inp"', 'name = "M3"'])
def test_a_case_names_the_routine_once_and_each_section_keeps_its_material(keys, source, tmp_path, caplog):
    write(tmp_path, MESH, elastic("M0", young(0), 0.3), *map(user_material, range(1, 12)))
    assert_close(solve_case(write_deck_case(tmp_path, rest(source, keys))).stress, twin().stress, 1e-9)
    assert ("keep their own material" in caplog.text) == ("name" in keys)


def test_noel_is_the_decks_in_a_crop_and_goes_on_across_instances(source, tmp_path):
    write(tmp_path, MESH, MATERIALS)
    cropped = solve_case(write_deck_case(tmp_path, rest(source), "crop = [[1, 4], [1, 3]]"))
    assert np.array_equal(cropped.fields["SDV1"], NUMBERS[1:, 1:])
    placed = "".join(f"*Instance, name=P-{n}, part=P\n{4 * n}, 0, 0\n*End Instance\n" for n in (0, 1))
    write(tmp_path, f"*Part, name=P\n{MESH}*End Part\n", placed, MATERIALS)
    doubled = solve_case(write_deck_case(tmp_path, rest(source)))
    assert np.array_equal(doubled.fields["SDV1"], np.concatenate([NUMBERS, NUMBERS + NUMBERS.max()]))


def test_initial_state_variables_run_over_lines_of_eight_fields(source, tmp_path):
    values = [["EALL", *range(1, 12)], [NUMBERS[0, 0, 0], *range(21, 32)], [NUMBERS[1, 0, 0], 0, 0, 0, 0, 45]]
    start = "*INITIAL CONDITIONS, TYPE=SOLUTION\n" + records(values) + f"\n{NUMBERS[2, 0, 0]}, 0, 0, 0, 0, 55\n\n"
    deck = write(tmp_path, MESH, *(user_material(grain, 11) for grain in range(12)), start)
    fields = fs.solve(*read_deck(deck, source=source), STEP).fields
    assert fields["SDV5"][:, 0, 0].tolist() == [25, 45, 55, 5] and fields["SDV11"][:, 0, 0].tolist() == [31, 0, 0, 11]


def test_a_write_past_a_grains_own_nstatv_is_caught(source, tmp_path):
    deck = write(tmp_path, MESH, user_material(0, 3), *map(user_material, range(1, 12)))
    with pytest.raises(fs.IncrementError, match=r"STATEV\(4\), past nstatv = 3"):
        fs.solve(*read_deck(deck, source=source), STEP)


def test_an_exported_deck_keeps_each_material_and_element_number(source, tmp_path):
    export_deck(
        tmp_path / "job.inp", *read_deck(write(tmp_path, MESH, MATERIALS), source=source), [STEP], target="abaqus"
    )
    result = fs.solve(*read_deck(tmp_path / "job.inp", source=source), STEP, TIGHT)
    assert_close(result.stress, twin().stress, 1e-9)
    assert np.array_equal(result.fields["SDV1"], NUMBERS) and np.array_equal(result.fields["SDV2"], GRAINS)


def test_a_changed_constant_of_one_grain_stops_a_resumed_run(source, tmp_path, command):
    write(tmp_path, MESH, MATERIALS)
    arguments = "run", write_deck_case(tmp_path, rest(source)), "--out", tmp_path / "out", "--resume"
    assert command(*arguments)[0] == 0 and "resuming" in command(*arguments)[1]
    write(tmp_path, MESH, MATERIALS.replace(f"{young(7)}", "1."))
    assert "has changed" in command(*arguments)[1]


@needs_module("mpi4py_fft")
@needs_program("mpiexec")
def test_two_ranks_agree_with_one_on_grains_and_initial_stress(source, tmp_path, command):
    write(tmp_path, MESH, MATERIALS, "*INITIAL CONDITIONS, TYPE=STRESS\nS3, 1., 2., 3., 4., 5., 6.\n")
    case = write_deck_case(tmp_path, rest(source), step="stress = { xx = 0.0 }\nincrements = 2")
    assert command("run", case, "--out", tmp_path / "one")[0] == 0
    launcher = Path(sys.executable).parent / "mpiexec"
    words = [launcher if launcher.exists() else "mpiexec", "-n", "2", COMMAND, "run", case, "--out", tmp_path / "two"]
    subprocess.run(words, check=True, capture_output=True, stdin=subprocess.DEVNULL, timeout=300)
    assert_close(response(tmp_path / "two"), response(tmp_path / "one"), 1e-8)


def test_a_user_material_without_its_routine_says_how_to_name_one(tmp_path):
    with pytest.raises(fs.InputError, match='M0 needs its routine: .*model = "deck" and source'):
        read_deck(write(tmp_path, MESH, MATERIALS))
