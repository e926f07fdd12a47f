"""What a routine is given, and what it may do."""

import re

import numpy as np
import pytest
from scipy.spatial.transform import Rotation

import fe_spectral as fs
from fe_spectral_abaqus import Umat
from support import (
    J2,
    SIX,
    STIFF,
    TIGHT,
    UMATS,
    assert_close,
    cli,
    irregular,
    laws,
    needs_program,
    response,
    with_inclusion,
    write_case,
    write_umat,
)

pytestmark = needs_program("gfortran")
INDEX = [[0, 3, 4], [3, 1, 5], [4, 5, 2]]
LARGE = fs.Cell(irregular((150, 120)))  # enough batches for every thread
THREE = fs.Settings(threads=3, tolerance=1e-9)


def umat(where, body, declarations="", after="", props=(70, 0.33), **keys):
    return Umat(source=write_umat(where / "u.f", body, declarations, after), props=props, **keys)


def states(result, count):
    return np.stack([result.fields[f"SDV{i + 1}"] for i in range(count)], axis=-1)


def test_every_argument(tmp_path):
    body = """
        STATEV(1:12) = [TIME, DTIME, TEMP, DTEMP, CELENT, COORDS, STRAN(1), DSTRAN(1), DSTRAN(4)]
        STATEV(13:23) = [NOEL, NPT, LAYER, KSPT, JSTEP(1), KINC, NDI, NSHR, NSTATV, NPROPS, INDEX(CMNAME, 'EL  ')]
        STATEV(24:29) = [DFGRD0(1,1), DFGRD1(1,1), DFGRD1(2,3), SUM(DROT), PROPS(9), MIN(PNEWDT, 9D0)]
        SSE = SSE + 1
        SPD = SPD + 2
        PROPS(1) = 0
        DTIME = -1
    """
    material = umat(tmp_path, body, nstatv=29, name="steel", expansion=1e-5)
    cell = fs.Cell(np.zeros((2, 3, 4), int), [2, 6, 16], origin=[10, 20, 30], element="linear", temperature=20)
    steps = [fs.Step(time=5), fs.Step(strain=SIX, time=2, increments=4, temperature=120)]
    result = fs.solve(cell, material, steps)
    expected = [1.5, 6.5, 0.5, 95, 25, 2, 11.5, 25, 44, 0.75 * 0.003, 0.25 * 0.003, 0.25 * 0.004]
    expected += [24, 4.5, 1, 1, 2, 4, 3, 3, 29, 2, 4, 1.003, 1.004, SIX["yz"], 3, 0, 9]
    assert states(result, 29)[1, 2, 3] == pytest.approx(expected)
    assert (result.fields["SSE"] == 5).all() and (result.fields["SPD"] == 10).all()


def test_ddsdde_arrives_zeroed_and_is_not_transposed(tmp_path):
    material = umat(tmp_path, "DDSDDE(1,5) = 9\nSTRESS(1) = STRESS(1) + 9*DSTRAN(5)")
    expected = laws()["elastic"].linear_stiffness()
    expected[0, 4] = 9
    with fs.PointSet(material, 5000) as points:
        for _ in range(2):
            assert_close(points.update(np.ones((5000, 6)))[1][-1], expected, 1e-14)


def test_a_routine_that_reads_only_dfgrd1_in_its_own_frame(tmp_path):
    body = """
        DDSDDE(4,4) = 5*G
        DDSDDE(2,2) = 3*DDSDDE(2,2)
        DEV = [DFGRD1(1,1) - 1, DFGRD1(2,2) - 1, DFGRD1(3,3) - 1, 2*DFGRD1(1,2), 2*DFGRD1(3,1), 2*DFGRD1(2,3)]
        STRESS = MATMUL(DDSDDE, DEV)
    """
    stiffness = laws()["elastic"].linear_stiffness() * (1 + np.diag([0, 2, 0, 4, 0, 0]))
    cell, step = (
        fs.Cell(irregular((4, 3, 3), labels=5), orientations=fs.Orientations.random(2)),
        fs.Step(strain=SIX, increments=2),
    )
    theirs, ours = (
        fs.solve(cell, law, step, TIGHT) for law in (umat(tmp_path, body), fs.AnisotropicElastic(stiffness=stiffness))
    )
    assert_close(theirs.fields["stress"], ours.fields["stress"], 1e-9)


def test_the_tensor_utilities(tmp_path):
    body = """
        CALL SINV(DSTRAN, STATEV(1), STATEV(2), NDI, NSHR)
        CALL SPRINC(DSTRAN, STATEV(3), 2, NDI, NSHR)
        CALL SPRIND(DSTRAN, STATEV(6), STATEV(9), 1, NDI, NSHR)
        CALL ROTSIG(DSTRAN, PROPS(3), STATEV(18), 2, NDI, NSHR)
    """
    r, strains = Rotation.random(random_state=1).as_matrix(), np.random.default_rng(0).normal(size=(30, 6))
    strains[:3] = [0] * 6, [1, 1, 1, 0, 0, 0], [1, 1, 0, 1e-200, 0, 0]
    with fs.PointSet(umat(tmp_path, body, props=[70, 0.33, *r.ravel("F")], nstatv=23), 30) as points:
        points.update(strains)
        points.commit()
    for given, found in zip(strains, points.statev):
        as_stress, as_strain = given[INDEX], (given / [1, 1, 1, 2, 2, 2])[INDEX]
        mises = np.sqrt(1.5) * np.linalg.norm(as_stress - np.eye(3) * given[:3].mean())
        assert found[:5] == pytest.approx([given[:3].mean(), mises, *np.linalg.eigvalsh(as_strain)[::-1]], abs=1e-13)
        directions = found[8:17].reshape(3, 3, order="F")
        assert directions.T @ np.diag(found[5:8]) @ directions == pytest.approx(as_stress, abs=1e-13)
        assert (found[17:23] / [1, 1, 1, 2, 2, 2])[INDEX] == pytest.approx(r @ as_strain @ r.T, abs=1e-13)


def test_sdvini_uexternaldb_and_the_names_of_the_job(tmp_path):
    after = """
        SUBROUTINE SDVINI(STATEV, COORDS, NSTATV, NCRDS, NOEL, NPT, LAYER, KSPT)
        REAL*8 STATEV(NSTATV), COORDS(NCRDS)
        STATEV(1) = COORDS(2) + NOEL
        END
        SUBROUTINE UEXTERNALDB(LOP, LRESTART, TIME, DTIME, KSTEP, KINC)
        REAL*8 TIME(2), DTIME, FACTOR
        CHARACTER*256 FOLDER, JOB
        COMMON /TABLE/ FACTOR
        CALL GETOUTDIR(FOLDER, N)
        CALL GETJOBNAME(JOB, M)
        IF (LOP .EQ. 0) THEN
        OPEN(20, FILE=FOLDER(1:N)//'/factor.txt', STATUS='OLD')
        READ(20,*) FACTOR
        OPEN(21, FILE=FOLDER(1:N)//'/'//JOB(1:M)//'.calls', STATUS='NEW')
        END IF
        WRITE(21,*) LOP, KSTEP, KINC, TIME(2)
        END
    """
    (tmp_path / "factor.txt").write_text("3\n")
    material = umat(
        tmp_path, "STATEV(2) = FACTOR", "COMMON /TABLE/ FACTOR", after, nstatv=2, files=["factor.txt"], folder=tmp_path
    )
    result = fs.solve(LARGE, material, [fs.Step(increments=2), fs.Step()], THREE, out=tmp_path / "out")
    assert states(result, 2)[149, 119, 0].tolist() == [119.5 + 150 * 120, 3]
    first = [[0, 0, 0, 0], [5, 1, 1, 0], [1, 1, 1, 0], [2, 1, 1, 0.5], [1, 1, 2, 0.5], [2, 1, 2, 1], [6, 1, 2, 1]]
    assert np.loadtxt(tmp_path / "out/job.calls").tolist() == first + [
        [5, 2, 1, 1],
        [1, 2, 1, 1],
        [2, 2, 1, 2],
        [6, 2, 1, 2],
        [3, 2, 1, 2],
    ]


def test_logs_are_named_files_with_a_cap(tmp_path):
    body = """
        INQUIRE(6, NAME=FILE)
        IF (INDEX(FILE, '.dat') .EQ. 0) CALL XIT
        WRITE(6,*) 'on six', KINC, STRESS, STRESS
        WRITE(7,*) 'on seven'
        IF (NPT + KINC .EQ. 2) CALL STDB_ABQERR(-1, 'n %I, x %R, %S', [7], [1.5D0], 'abcdefgh')
    """
    fs.solve(
        LARGE,
        umat(tmp_path, body, "CHARACTER*300 FILE"),
        fs.Step(increments=3),
        fs.Settings(threads=1),
        out=tmp_path / "out",
    )
    six, seven = ((tmp_path / f"out/material-1.{suffix}").read_text() for suffix in ("dat", "msg"))
    assert len(six) < 2.2e6 and "size cap" in six and re.match(" on six +1", six)
    assert "on seven" in seven and "WARNING: n 7, x 1.5, abcdefgh" in seven


@pytest.mark.parametrize(
    "declarations, body, one_process",
    [
        ("COMMON /WORK/ W(6)\nDIMENSION BIG(100000)", "W = STRESS\nBIG(1:6) = W\nSTRESS = 0\nSTRESS = BIG(1:6)", False),
        ("SAVE E\nDATA E /0D0/", "IF (E .EQ. 0) E = PROPS(1)\nSTRESS = STRESS*E/PROPS(1)", False),
        ("COMMON /ONCE/ F", "IF (NOEL .LE. 150) F = 1\nSTRESS = F*STRESS", True),
        ("DATA F /0D0/", "IF (NOEL <= 150) F = 1\nSTRESS = F*STRESS", True),
        ("REAL*8 :: F = 0", "IF (NOEL <= 150) F = 1\nSTRESS = F*STRESS", True),
        ("DATA F /1D0/", "IF (NOEL <= 150) STRESS = F*STRESS", False),
    ],
)
def test_static_data_on_several_cores_and_in_two_materials(declarations, body, one_process, tmp_path):
    materials = {0: umat(tmp_path, body, declarations), 1: umat(tmp_path, body, declarations, props=[400, 0.2])}
    assert materials[0].thread_safe != one_process
    cell, step = fs.Cell(np.repeat([0, 1], 75)[:, None].repeat(120, 1)), fs.Step(strain=SIX)
    assert_close(
        fs.solve(cell, materials, step, THREE).fields["stress"],
        fs.solve(cell, with_inclusion(laws()["elastic"]), step, THREE).fields["stress"],
        1e-8,
    )


def test_two_different_routines_and_state_set_by_looking_at_the_clock(tmp_path):
    body = (
        "IF (TIME(2) .EQ. 0 .AND. KINC .EQ. 1 .AND. JSTEP(1) .EQ. 1) STATEV(1) = 5\nSTATEV(1) = STATEV(1) + DTIME/DTIME"
    )
    materials = {
        0: Umat(source=UMATS / "j2.f", props=list(J2.values()), nstatv=7),
        1: umat(tmp_path, body, props=[400, 0.2], nstatv=1),
    }
    cell, steps = fs.Cell(irregular((4, 3, 3))), [fs.Step(strain=SIX, increments=2), fs.Step()]
    result = fs.solve(cell, materials, steps, TIGHT)
    assert_close(result.stress, fs.solve(cell, with_inclusion(laws()["j2"]), steps, TIGHT).stress, 1e-9)
    assert (result.fields["SDV1"][cell.phases == 1] == 8).all()


def test_pnewdt_cuts_back(tmp_path):
    material = umat(
        tmp_path, "IF (DTIME .GT. 3D-4 .AND. TIME(2) .EQ. 0) PNEWDT = 0.25\nSTATEV(1) = STATEV(1) + DTIME", nstatv=1
    )
    result = fs.solve(fs.Cell(np.zeros((2, 2), int)), material, fs.Step(strain=SIX))
    assert result.increments[0].cutbacks == 6 and result.fields["SDV1"] == pytest.approx(1)


def test_ntens_4_refuses_what_it_cannot_represent(tmp_path):
    with pytest.raises(fs.InputError, match="ntens = 4 is for 2D"):
        fs.solve(fs.Cell(irregular((2, 2, 2))), umat(tmp_path, "", ntens=4), fs.Step())
    with pytest.raises(fs.IncrementError, match="ntens = 4 cannot carry"):
        fs.solve(fs.Cell(irregular((2, 2))), umat(tmp_path, "", ntens=4), fs.Step(strain=SIX))


@pytest.mark.parametrize(
    "statement, words",
    [
        ("STOP", "STOP"),
        ("STOP 'too hot'", "STOP too hot"),
        ("ERROR STOP 7", "ERROR STOP 7"),
        ("CALL XIT", "XIT"),
        ("PAUSE", "PAUSE"),
        ("CALL EXIT(0)", "status 0"),
        ("CALL ABORT", "SIGABRT"),
        ("PROPS(NOEL*30000000) = 1", "SIGSEGV"),
        ("READ(5,*) X", "End of file"),
        ("CALL SLEEP(100)", "did not return"),
        ("STRESS(2) = SQRT(-ABS(G))", "NaN"),
        ("STATEV(NSTATV + 2) = 0", "STATEV(3), past nstatv = 1"),
        ("CALL GETVRM(1)", "utility GETVRM"),
        ("CALL STDB_ABQERR(-3, 'bad %I', [4], [0D0], ' ')", "bad 4"),
    ],
)
def test_the_routine_cannot_take_the_run_down_or_fake_success(statement, words, tmp_path):
    write_umat(tmp_path / "u.f", f"IF (TIME(2) .GT. 0.6 .AND. NOEL .EQ. 7) {statement}")
    table = {
        "model": "umat",
        "source": "u.f",
        "props": [70, 0.33],
        "nstatv": 1,
        "timeout": 1 if "SLEEP" in statement else 60,
    }
    done = cli("run", write_case(tmp_path, np.zeros((4, 3), int), [table]), "--out", tmp_path / "out")
    assert (
        done.returncode == 3
        and words in done.stdout
        and "increment 3" in done.stdout
        and "voxel (2, 1, 0)" in done.stdout
    )
    assert len(response(tmp_path / "out")) == 2 and (tmp_path / "out/fields_000002.vti").exists()


def test_a_routine_with_hidden_history_resumes_to_the_same_result(tmp_path):
    body = "IF (TIME(2) .EQ. 0) F = 1\nSTRESS = F*STRESS"
    cell, steps = fs.Cell(irregular((3, 3))), [fs.Step(strain=SIX), fs.Step(strain={"xx": 0})]
    materials = {0: umat(tmp_path, body, "COMMON /ONCE/ F"), 1: fs.Elastic(**STIFF)}
    fs.solve(cell, materials, steps[:1], out=tmp_path / "out")
    assert np.array_equal(
        fs.solve(cell, materials, steps, out=tmp_path / "out", resume=True).stress,
        fs.solve(cell, materials, steps).stress,
    )
