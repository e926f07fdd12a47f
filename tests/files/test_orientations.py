"""Whatever the file, each voxel gets the frame that SciPy makes of its Bunge angles; or the file is refused."""

import h5py
import numpy as np
import pytest
import pyvista
from scipy.spatial.transform import Rotation

import fe_spectral as fs
from support import write_case

CUBIC = [{"phases": "rest", "model": "cubic", "c11": 168.4, "c12": 121.4, "c44": 75.4}]
GRAINS = np.random.default_rng(0).permutation(np.arange(60) % 8 + 1).reshape(5, 4, 3)
PHASES = 1 + GRAINS % 2
DEGREES = np.vstack([[0, 0, 0], np.random.default_rng(1).uniform(0, [360, 180, 360], (8, 3))])
RADIANS = np.radians(DEGREES)
QUATERNIONS = np.roll(Rotation.from_euler("ZXZ", RADIANS).as_quat(), 1, axis=1)


def frames(folder, phases=GRAINS, cell=None, **keys):
    cell = fs.load_case(write_case(folder, phases, CUBIC, cell=cell, orientations=keys)).cell
    turned = cell.orientations
    return turned.of_voxels(0, cell.shape[0]) if turned.per_voxel else turned.of_labels(cell.phases.ravel())


def assert_frames(found, rows=GRAINS):
    assert found == pytest.approx(Rotation.from_euler("ZXZ", RADIANS[rows.ravel()]).as_matrix(), abs=1e-6)


def table(folder, header, row="{n},{0},{1},{2}", values=DEGREES):
    lines = [row.format(*values[n], n=n, phase=1 + n % 2) for n in range(1, 9)]
    (folder / "table.csv").write_text("\n".join([header, *lines]), encoding="utf-8")
    return {"table": "table.csv"}


def test_german_degrees_give_the_closed_form(tmp_path):
    (tmp_path / "a.csv").write_text("Korn;phi1 [Grad];Phi [Grad];phi2 [Grad]\n0;45;0;0\n1;135;0;0\n")
    case = fs.load_case(write_case(tmp_path, np.array([[0, 1]]), CUBIC, orientations={"table": "a.csv"}))
    stiffness = fs.effective_properties(case.cell, case.materials).stiffness
    assert stiffness[0, 0] == pytest.approx((168.4 + 121.4) / 2 + 75.4)


@pytest.mark.parametrize(
    "unit, factor",
    [(unit, 1) for unit in (" [Grad]", "_deg", "Deg", " (degrés)", "/°", " [º]", " in Grad", " (grados)", " [град]")]
    + [(unit, np.pi / 180) for unit in (" [rad]", "_rad", " (Radianten)", " (Bogenmaß)", " en radians")],
)
def test_a_unit_is_a_whole_word(unit, factor, tmp_path, caplog):
    small = DEGREES / 100  # so that their range does not tell
    found = frames(tmp_path, **table(tmp_path, f"grain,phi1{unit},Phi{unit},phi2{unit}", values=small * factor))
    assert found == pytest.approx(Rotation.from_euler("ZXZ", small[GRAINS.ravel()], degrees=True).as_matrix())
    assert not caplog.text


@pytest.mark.parametrize(
    "header, row, values, told",
    [
        ("name,grain,phi1,Phi,phi2", "alpha,{n},{0},{1},{2}", DEGREES, "taken as degrees"),
        ("φ₂;name;Φ;Kornnr.;φ₁\n°;;°;;°", "{2};a, b;{1};{n};{0}", DEGREES, ""),
        ("phi2 [rad] Phi [rad] phi1 [rad] N°", "{2} {1} {0} {n}", RADIANS, ""),
        ("#ID,phi2_rad,Phi_rad,phi1_rad", "{n} {2} {1} {0}", RADIANS, ""),
        ("#,phi2_rad,Phi_rad,phi1_rad", "{n},{2},{1},{0}", RADIANS, ""),
        ("phase,area,GrainID,phi1,Phi,phi2", "{phase},#N/A,{n},{0},{1},{2}", DEGREES, "taken as degrees"),
        ("name,grain,phi1,Phi,phi2", "#N/A,{n},{0},{1},{2}", DEGREES, "taken as degrees"),
        (",phi2,Phi,phi1", "{n},{2},{1},{0}", DEGREES, "without a name"),
        ("8\nFeature_ID,AvgEulerAngles_0,AvgEulerAngles_1,AvgEulerAngles_2", "{n},{0},{1},{2}", DEGREES, "Bunge"),
        ("grain,phi1,Phi,phi2,unit", "{n},{0},{1},{2},rad", RADIANS, ""),
        ("grain,x,y,z,w", "{n},{1},{2},{3},{0}", QUATERNIONS, ""),
        ("grain,x,y,phi1,Phi,phi2", "{n},{n},1,{0},{1},{2}", DEGREES, "taken as degrees"),
        ("# gradient sample rolled at 45°, in radians", "{n} {0} {1} {2}", RADIANS, "speaks of radians"),
        ("# orientations of my grains", "{n} {0} {1} {2}", DEGREES, "it has no header"),
        ("", "copper,{n},{0},{1},{2},{3}", QUATERNIONS, "the scalar first"),
    ],
)
def test_columns_are_found_and_assumptions_told(header, row, values, told, tmp_path, caplog):
    assert_frames(frames(tmp_path, **table(tmp_path, header, row, values)))
    assert told in caplog.text and bool(told) == bool(caplog.text)


@pytest.mark.parametrize(
    "header, words",
    [
        ("grain,psi,theta,phi", "is not understood"),
        ("# id alpha beta gamma", "is not understood"),
        ("Korn,erster,zweiter,dritter", "is not understood"),
        ("grain,phi1,phi2,phi3", "is not understood"),
        ("grain,phi1 [gon],Phi [gon],phi2 [gon]", "the unit of 'phi1 .gon.'"),
        ("grain,phi1 [mrad],Phi,phi2", "the unit of"),
        ("grain,phi1 [deg],Phi [rad],phi2", "mix degrees and radians"),
        ("grain,phi1 [rad],Phi [rad],phi2 [rad]", "says radians, but"),
        ("# Kocks angles", "another convention"),
        ("# Roe\ngrain,Euler1,Euler2,Euler3", "another convention"),
        ("voxel,phi1,Phi,phi2", "none says what a row stands for"),
        ("weight,phi1,Phi,phi2", "none says what a row stands for"),
        ("phi1,Phi,phi2", "3 names for 4 columns"),
        ("grain,phi1,Phi,phi2\n#N/A,1,2,3", "line 2: '#N/A'"),
    ],
)
def test_a_header_that_is_not_understood_is_refused(header, words, tmp_path):
    with pytest.raises(fs.InputError, match=f"table.csv.*{words}"):
        frames(tmp_path, **table(tmp_path, header))


def test_the_key_overrides_the_header_with_a_warning(tmp_path, caplog):
    assert_frames(frames(tmp_path, angles="degrees", **table(tmp_path, "grain,phi1 [rad],Phi,phi2")))
    assert "warning: " in caplog.text and "overrides" in caplog.text


def test_a_row_for_each_voxel(tmp_path):
    voxels = np.random.default_rng(0).permutation(np.indices(GRAINS.shape).reshape(3, -1).T)
    rows = [[n, *voxel / 2, *DEGREES[GRAINS[tuple(voxel)]]] for n, voxel in enumerate(voxels)]
    np.savetxt(tmp_path / "a.txt", rows, header="id X[µm] Y[µm] Z[µm] phi1 Phi phi2", encoding="utf-8")
    assert_frames(frames(tmp_path, PHASES, table="a.txt"))
    np.savetxt(tmp_path / "b.txt", np.array(rows)[:, 1:], header="x y z phi1 Phi phi2")
    assert_frames(frames(tmp_path, PHASES, {"crop": [[1, 4], [0, 2]]}, table="b.txt"), GRAINS[1:4, :2])
    np.savetxt(tmp_path / "c.txt", np.array(rows)[:, [0, 4, 5, 6]])
    with pytest.raises(fs.InputError, match="as many rows as the cell has voxels"):
        frames(tmp_path, PHASES, table="c.txt")


def dream3d(path, version, angles=RADIANS, without=None):
    arrays = {
        "CellData/FeatureIds": GRAINS.T[..., None],
        "CellData/ParentIds": (GRAINS.T[..., None] + 1) // 2,
        "CellData/Phases": PHASES.T[..., None],
        "CellData/EulerAngles": np.float32(angles[GRAINS.T]),
        "Grain Data/EulerAngles": np.float32(angles),
        "Grain Data/AxisEulerAngles": angles,
        "Grain Data/AvgQuats": QUATERNIONS,
        "Parents/EulerAngles": angles[:5],
        "CellEnsembleData/EulerAngles": angles[:3],
    }
    with h5py.File(path, "w") as file:
        group = file.create_group("DataContainers/Volume" if version == 6 else "DataStructure/Volume")
        for key, values in {"DIMENSIONS": GRAINS.shape, "SPACING": [1.0] * 3, "ORIGIN": [0.0] * 3}.items():
            if version == 6:
                group[f"_SIMPL_GEOMETRY/{key}"] = values
            else:
                group.attrs[f"_{key}"] = values
        group.update({name: values for name, values in arrays.items() if not (without and name.endswith(without))})


@pytest.mark.parametrize("version, angles, unit", [(6, RADIANS, "radians"), (7, DEGREES, "degrees")])
@pytest.mark.parametrize("labels", ["FeatureIds", "Phases", "ParentIds"])
def test_each_table_of_dream3d_finds_the_array_that_numbers_it(version, angles, unit, labels, tmp_path, caplog):
    dream3d(tmp_path / "a.dream3d", version, angles)
    cell = {"array": labels, "crop": [[1, 5], [0, 3]]}
    tables = {"CellData": GRAINS, "Grain Data": GRAINS, "Parents": (GRAINS + 1) // 2, "CellEnsembleData": PHASES}
    for name, rows in tables.items():
        assert_frames(frames(tmp_path, "a.dream3d", cell, array=f"{name}/EulerAngles"), rows[1:, :3])
    assert f"taken as {unit}" in caplog.text


@pytest.mark.parametrize("labels", [GRAINS, PHASES])
def test_the_grains_of_dream3d_under_labels_from_another_file(labels, tmp_path):
    dream3d(tmp_path / "a.dream3d", 6)
    assert_frames(frames(tmp_path, labels, file="a.dream3d", array="Grain Data/EulerAngles"))


@pytest.mark.parametrize(
    "array, words",
    [("Grain Data/EulerAngles", "no voxel array numbers"), ("AvgQuats", "convention"), ("AxisEulerAngles", "its name")],
)
def test_arrays_of_dream3d_that_cannot_be_used(array, words, tmp_path):
    dream3d(tmp_path / "a.dream3d", 7, without="Ids")
    with pytest.raises(fs.InputError, match=words):
        frames(tmp_path, "a.dream3d", array=array)


@pytest.mark.parametrize("header", ["grain,phi1,Phi,phi2", ""])
def test_a_table_of_grains_under_labels_that_are_phases(header, tmp_path):
    dream3d(tmp_path / "a.dream3d", 6)
    assert_frames(frames(tmp_path, "a.dream3d", {"array": "Phases"}, **table(tmp_path, header)))


def test_a_table_of_grains_with_nothing_to_number_them(tmp_path, caplog):
    dream3d(tmp_path / "a.dream3d", 6, without="Ids")
    keys = table(tmp_path, "grain,phi1,Phi,phi2")
    with pytest.raises(fs.InputError, match="its rows are grains"):
        frames(tmp_path, "a.dream3d", **keys)
    assert_frames(frames(tmp_path, PHASES, **keys), PHASES)
    assert "6 of its 8 rows match no label" in caplog.text


def test_a_table_of_phases_under_labels_that_are_grains(tmp_path):
    dream3d(tmp_path / "a.dream3d", 6)
    keys = table(tmp_path, "phase,phi1,Phi,phi2")
    assert_frames(frames(tmp_path, "a.dream3d", {"array": "FeatureIds"}, **keys), PHASES)


def test_plain_hdf5_with_a_unit_and_rows_of_grains(tmp_path):
    with h5py.File(tmp_path / "a.h5", "w") as file:
        file.update({"grain_ids": GRAINS.T, "phases": PHASES.T, "euler": RADIANS, "short": RADIANS[:8]})
        file["euler"].attrs["units"] = "rad"
    assert_frames(frames(tmp_path, "a.h5", {"array": "phases"}, array="euler"))
    with pytest.raises(fs.InputError, match="no orientation for grain 8 of grain_ids"):
        frames(tmp_path, "a.h5", {"array": "phases"}, array="short", angles="radians")


@pytest.mark.parametrize("name", ["a.vtu", "a.vti"])
def test_the_names_of_vtk_components_give_their_order(name, tmp_path):
    grid = pyvista.ImageData(dimensions=np.add(GRAINS.shape, 1), direction_matrix=np.diag([-1, 1, 1]))
    grid["phase"] = PHASES.T.ravel()
    grid["q"] = np.roll(QUATERNIONS, -1, axis=1)[GRAINS.T.ravel()]
    for number, letter in enumerate("xyzw"):
        grid.GetCellData().GetArray("q").SetComponentName(number, letter)
    (grid if name == "a.vti" else grid.cast_to_unstructured_grid()).save(tmp_path / name)
    assert_frames(frames(tmp_path, name, array="q"), GRAINS[::-1])
