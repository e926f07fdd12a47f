"""Where a deck puts its instances, sets and initial values."""

import numpy as np
import pytest
from scipy.spatial.transform import Rotation

import fe_spectral as fs
from deck_writer import elastic, elset, mesh, records, write, write_deck_case
from fe_spectral_abaqus import read_deck
from support import TIGHT, assert_close

BRICK = mesh([[[1]]])
SECTION = "*SOLID SECTION, ELSET=EALL, MATERIAL=M0\n"
ORIENTED = SECTION.replace("=M0", "=M0, ORIENTATION=O")
#: The local 1, 2, 3 are y, z, x.
FRAME = "*ORIENTATION, NAME=O\n0, 1, 0, 0, 0, 1\n"


def instance(part, placement):
    assembly = f"*ASSEMBLY, NAME=A\n*INSTANCE, NAME=I, PART=P\n{placement}*END INSTANCE\n*END ASSEMBLY\n"
    return f"*PART, NAME=P\n{part}*END PART\n{assembly}"


def test_an_instance_is_shifted_and_then_turned(tmp_path):
    shift, pivot = np.array([10.0, 20, 30]), np.array([1.0, 2, 0])
    placement = records([shift, [*pivot, *pivot + [0, 0, 5], 90]])
    cell, _ = read_deck(write(tmp_path, instance(BRICK + SECTION, placement), elastic("M0", 1.0)))
    corners = pivot + Rotation.from_euler("z", 90, degrees=True).apply([shift - pivot, shift + 1 - pivot])
    assert cell.origin == pytest.approx(corners.min(axis=0))


def test_an_orientation_turns_with_its_instance(tmp_path):
    """A quarter turn about z takes the local 1, 2, 3 from y, z, x to -x, z, y."""
    law = "*MATERIAL, NAME=M0\n*ELASTIC, TYPE=ENGINEERING CONSTANTS\n100, 200, 300, 0, 0, 0, 50, 50\n50\n"
    deck = instance(BRICK + FRAME + ORIENTED, "0, 0, 0\n0, 0, 0, 0, 0, 1, 90\n")
    result = fs.solve(*read_deck(write(tmp_path, deck, law)), fs.Step(strain={"xx": 0.01, "yy": 0.01, "zz": 0.01}))
    assert_close(result.stress[0], [1, 3, 2, 0, 0, 0], 1e-9)


def test_generate_counts_its_steps_from_the_first_number(tmp_path):
    sets = "*ELSET, ELSET=S1, GENERATE\n2, 8, 3\n" + elset("S0", [1, 3, 4, 6, 7, 9])
    sections = "".join(f"*SOLID SECTION, ELSET=S{label}, MATERIAL=M{label}\n" for label in (0, 1))
    row = mesh(np.arange(1, 10).reshape(9, 1, 1))
    cell, _ = read_deck(write(tmp_path, row, sets, sections, elastic("M0", 1.0), elastic("M1", 2.0)))
    assert cell.phases.ravel().tolist() == [0, 1, 0] * 3


def test_an_initial_backstress_is_along_the_axes_of_the_orientation(tmp_path):
    """It raises the yield stress along y from 1 to 4; with E = 1000 and H = 100 the bar then carries 50 / 11."""
    law = elastic("M0", 1000.0) + "*PLASTIC, HARDENING=KINEMATIC\n1., 0.\n11., 0.1\n"
    path = write(tmp_path, BRICK, FRAME, ORIENTED, law, "*INITIAL CONDITIONS, TYPE=HARDENING\n1, 0, 2, -1, -1\n")
    result = fs.solve(*read_deck(path), fs.Step(strain={"yy": 0.01}, stress={"xx": 0, "zz": 0}), TIGHT)
    assert result.stress[0, 1] == pytest.approx(50 / 11)


@pytest.mark.parametrize("key", ["Temperature", "TEMPERATURE"])
def test_the_temperature_of_the_case_prevails_in_any_letter_case(key, tmp_path):
    write(tmp_path, BRICK, SECTION, elastic("M0", 1.0), "*INITIAL CONDITIONS, TYPE=TEMPERATURE\nNALL, 800\n")
    assert fs.load_case(write_deck_case(tmp_path, cell=f"{key} = 700")).cell.temperature == 700
