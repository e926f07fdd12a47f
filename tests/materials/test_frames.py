"""What turns with a material's frame, and what its constants must satisfy."""

import numpy as np
import pytest
from scipy.spatial.transform import Rotation

import fe_spectral as fs
from support import COMPONENTS, SIX, TIGHT, assert_close

ANGLES = (25.0, 40.0, 70.0)
AXES = Rotation.from_euler("ZXZ", ANGLES, degrees=True).as_matrix()
UNIFORM = np.zeros((3, 3, 3), int)
TURNED = fs.Cell(UNIFORM, orientations=fs.Orientations.bunge({0: ANGLES}))
FREE = dict.fromkeys(COMPONENTS, 0.0)


def six(tensor):
    return tensor[[0, 1, 2, 0, 0, 1], [0, 1, 2, 1, 2, 2]]


def test_a_rounded_quaternion_is_a_pure_rotation():
    rounded = [0.7, 0.1, 0.5, 0.49]
    (axes,) = fs.Orientations.quaternions({0: rounded}).of_labels(np.array([0]))
    assert_close(axes, Rotation.from_quat(np.roll(rounded, -1)).as_matrix(), 1e-12)


def test_the_uneven_expansion_of_an_isotropic_law_turns_with_its_frame():
    expansion = [1e-5, 2e-5, 6e-5]
    law = fs.Elastic(young=70, poisson=0.3, expansion=expansion)
    result = fs.solve(TURNED, law, fs.Step(stress=FREE, temperature=100), TIGHT)
    assert_close(result.strain[0], six(100 * AXES @ np.diag(expansion) @ AXES.T), 1e-9)


def test_a_subclass_of_an_isotropic_law_is_turned():
    class Reinforced(fs.Elastic):
        """Fibres along the first axis double its stiffness."""

        compact_tangent = False

        def update(self, points):
            stiffness = self.young * np.diag([2, 1, 1, 0.5, 0.5, 0.5])
            points.stress += points.dstran @ stiffness
            points.ddsdde[:] = stiffness

    along_y = fs.Cell(UNIFORM, orientations=fs.Orientations.bunge({0: (90, 0, 0)}))
    result = fs.solve(along_y, Reinforced(young=100, poisson=0), fs.Step(strain={"xx": 0.01, "yy": 0.01}))
    assert_close(result.stress[0], [1, 2, 0, 0, 0, 0], 1e-9)


def test_tensors_of_state_are_shown_as_tensor_components_in_the_cells_frame():
    class Recording(fs.Material):
        state = {"last_strain": "strain", "last_stress": "stress"}

        def update(self, points):
            stiffness = np.diag([9.0, 5, 7, 1, 2, 3])
            points.stress += points.dstran @ stiffness
            points.ddsdde[:] = stiffness
            points.statev[:] = np.hstack([points.stran + points.dstran, points.stress])

    result = fs.solve(TURNED, Recording(), fs.Step(strain=SIX), TIGHT)
    assert_close(result.fields["last_strain"][1, 2, 0], list(SIX.values()), 1e-9)
    assert_close(result.fields["last_stress"][1, 2, 0], result.stress[0], 1e-9)


def test_half_a_stiffness_matrix_is_refused_and_not_averaged():
    whole = fs.AnisotropicElastic.cubic(c11=168, c12=121, c44=75).linear_stiffness()
    with pytest.raises(fs.InputError, match="stiffness: the matrix is not symmetric"):
        fs.AnisotropicElastic(stiffness=np.triu(whole).tolist())


SPRINGS = """
from dataclasses import dataclass
import numpy as np
import fe_spectral as fs

@dataclass
class Springs(fs.Material):
    def update(self, points):
        points.stress[:] += np.arange(1, 7) * points.dstran
        points.ddsdde[:] = np.diag(np.arange(1, 7))
"""


@pytest.mark.parametrize("frames", ["[orientations]\nseed = 1", "orientation = [25, 40, 70]"])
def test_a_law_that_is_a_plain_dataclass_is_turned(frames, tmp_path):
    """Such a class has no hash, and two of its objects are equal although only one of them may be turned."""
    (tmp_path / "laws.py").write_text(SPRINGS)
    found = []
    for law in ('"laws.py:Springs"', f'"anisotropic"\nstiffness = {np.diag(np.arange(1, 7)).tolist()}'):
        cell = '[cell]\nphases = { generate = "laminate", shape = [3, 3, 3] }\n'
        materials = "".join(f"[[material]]\nphases = [{label}]\nmodel = {law}\n" for label in (0, 1))
        (tmp_path / "case.toml").write_text(cell + materials + frames)
        case = fs.load_case(tmp_path / "case.toml")
        stress = fs.solve(case.cell, case.materials, fs.Step(strain={"xx": 1e-3}), TIGHT).stress
        found.append((stress, fs.effective_properties(case.cell, case.materials, TIGHT).stiffness))
    for own, built_in in zip(*found):
        assert_close(own, built_in, 1e-6)
