import re

import pytest

from fe_spectral.analysis.material_check import check_path, path_from_table, standard_paths
from support import J2, UMATS, laws, needs_program, write_case, write_umat


@pytest.mark.parametrize("name", laws())
def test_the_built_in_laws_are_faultless(name):
    for steps in standard_paths(0.01, planar=False).values():
        report = check_path(laws()[name], steps)
        assert (report.failure, report.overrun, report.hidden_state) == ("", 0, 0)
        assert report.tangent_error < 1e-6 and report.asymmetry < 1e-14


@needs_program("gfortran")
@pytest.mark.parametrize(
    "declarations, body, status, words",
    [
        ("", "", 0, "no fault found"),
        ("", "DDSDDE = 1.25*DDSDDE", 0, "off by 25.0%"),
        ("", "DDSDDE(1,4) = 9\nSTRESS(1) = STRESS(1) + 9*DSTRAN(4)", 0, "unsymmetric"),
        ("", "STATEV(NSTATV + 40) = 1", 1, "up to STATEV(42)"),
        ("SAVE PEAK", "PEAK = MAX(PEAK, TIME(2))\nSTATEV(1) = PEAK", 1, "hidden state"),
        ("", "IF (STRESS(5) .GT. 0.5) CALL XIT", 3, "XIT"),
    ],
)
def test_faults_are_reported(declarations, body, status, words, tmp_path, command):
    write_umat(tmp_path / "u.f", body, declarations)
    case = write_case(tmp_path, materials=[{"model": "umat", "source": "u.f", "props": [70, 0.33], "nstatv": 2}])
    found, said = command("check-material", case)
    assert found == status and words in said


@needs_program("gfortran")
def test_two_materials_are_compared_and_plotted(tmp_path, command):
    umat = {"model": "umat", "source": UMATS / "j2.f", "props": list(J2.values()), "nstatv": 7}
    case = write_case(tmp_path, materials=[umat, {"model": "j2", **J2}, {"model": "j2", **J2, "yield_stress": 0.13}])
    status, said = command("check-material", case, "--against", 2, "--tolerance", 1e-9, "--plot", tmp_path / "a.png")
    assert (
        status == 0
        and re.search("difference in stress: tension .*cycle .*hold", said)
        and (tmp_path / "a.png").exists()
    )
    assert command("check-material", case, "--against", f"{case}:3", "--tolerance", 1e-3, "--steps")[0] == 1


def test_a_users_path(tmp_path):
    (tmp_path / "path.csv").write_text(
        "My test\nTime (s);strain_xx;Stress YY;stress_zz\n0;0;0;0\n1;0,001;0;0\n3,5;-0,002;0;0\n"
    )
    result = check_path(laws()["elastic"], path_from_table(tmp_path / "path.csv")).result
    assert result.time.tolist() == [1, 3.5] and result.stress[:, 0] == pytest.approx([0.07, -0.14])
