"""A lopsided cell in each of VTK's grids, as VTK and meshio write them."""

import meshio
import numpy as np
import pytest
import pyvista
from vtkmodules import vtkIOLegacy, vtkIOParallelXML, vtkIOXML
from vtkmodules.vtkCommonCore import vtkBitArray

import fe_spectral as fs
from fe_spectral.io.images import open_image
from fe_spectral.io.images.image import Options
from savers import load
from support import irregular

LABELS = 1 + irregular((5, 4, 3), labels=3)
SPACING = (0.5, 0.25, 2.0)
ORIGIN = (-1.0, 3.0, 4.0)
KINDS = {
    "vti": ("ImageData", lambda grid: grid),
    "vtr": ("RectilinearGrid", pyvista.ImageData.cast_to_rectilinear_grid),
    "vts": ("StructuredGrid", pyvista.ImageData.cast_to_structured_grid),
    "vtu": ("UnstructuredGrid", pyvista.ImageData.cast_to_unstructured_grid),
}


def image_data(labels=LABELS, **changes):
    nodes = (*np.add(labels.shape, 1), 1)[:3]
    grid = pyvista.ImageData(**{"dimensions": nodes, "spacing": SPACING, "origin": ORIGIN, **changes})
    grid.cell_data["labels"] = labels.T.ravel()
    return grid


def read(path, **keys):
    return open_image(path, Options(**keys)).cell()


def saved(folder, grid, suffix):
    KINDS[suffix][1](grid).save(folder / f"a.{suffix}")
    return folder / f"a.{suffix}"


@pytest.mark.parametrize("seed", range(16))
def test_round_trips_over_grids_types_and_encodings(seed, tmp_path):
    random = np.random.default_rng(seed)
    suffix = list(KINDS)[seed % 4]
    kind, cast = KINDS[suffix]
    labels = LABELS[:, :, 0] if seed // 4 == 1 or seed > 13 else LABELS
    grid = cast(image_data(labels.astype(random.choice(["u1", "i1", "i2", "u4", "i8", "f4", "f8"]))))
    if seed < 8:
        writer = getattr(vtkIOXML, f"vtkXML{kind}Writer")()
        for setting, count in {"DataMode": 3, "CompressorType": 4, "ByteOrder": 2, "EncodeAppendedData": 2}.items():
            getattr(writer, f"Set{setting}")(int(random.integers(count)))
        writer.SetHeaderType(int(random.choice([32, 64])))
    elif seed < 10:
        writer = getattr(vtkIOParallelXML, f"vtkXMLP{kind}Writer")()
        suffix = f"p{suffix}"
    else:
        writer = vtkIOLegacy.vtkDataSetWriter()
        writer.SetFileType(int(random.choice([1, 2])))
        writer.SetFileVersion(int(random.choice([42, 51])))
        suffix = "vtk"
    writer.SetInputData(grid)
    writer.SetFileName(str(tmp_path / f"a.{suffix}"))
    writer.Write()
    cell = read(tmp_path / f"a.{suffix}")
    assert np.array_equal(cell.phases.reshape(labels.shape), labels) and cell.shape[:2] == (5, 4)
    assert cell.spacing[: labels.ndim] == SPACING[: labels.ndim] and cell.origin == ORIGIN


@pytest.mark.parametrize("suffix", ["vti", "vts"])
def test_each_voxel_of_a_turned_grid_lies_where_vtk_draws_it(suffix, tmp_path):
    grid = image_data(direction_matrix=[[0, 0, -1], [1, 0, 0], [0, -1, 0]])
    cell = read(saved(tmp_path, grid, suffix))
    voxels = (grid.cell_centers().points - cell.origin) / cell.spacing - 0.5
    assert cell.shape == (3, 5, 4) and voxels == pytest.approx(voxels.round())
    assert np.array_equal(cell.phases[tuple(voxels.round().astype(int).T)], grid["labels"])


def test_an_oblique_grid_is_refused_until_its_own_axes_are_asked_for(tmp_path):
    path = saved(tmp_path, image_data(direction_matrix=[[0.8, -0.6, 0], [0.6, 0.8, 0], [0, 0, 1]]), "vti")
    with pytest.raises(fs.InputError, match="oblique"):
        read(path)
    assert np.array_equal(read(path, axes="xyz").phases, LABELS)


def test_graded_and_bent_grids_are_refused(tmp_path):
    graded = image_data().cast_to_rectilinear_grid()
    graded.y = graded.y**2
    bent = image_data().cast_to_structured_grid()
    bent.points[37, 0] += 0.01
    for name, grid in (("a.vtr", graded), ("a.vts", bent)):
        grid.save(tmp_path / name)
        with pytest.raises(fs.InputError, match="not evenly spaced"):
            read(tmp_path / name)


def test_values_on_points(tmp_path, caplog):
    grid = pyvista.ImageData(dimensions=LABELS.shape, spacing=SPACING)
    grid.point_data["labels"] = LABELS.T.ravel()
    cell = read(saved(tmp_path, grid, "vts"))
    assert np.array_equal(cell.phases, LABELS) and cell.origin == (-0.25, -0.125, -1) and "centre" in caplog.text
    with pytest.raises(fs.InputError, match="labels is given on points"):
        read(saved(tmp_path, grid, "vtu"))


@pytest.mark.parametrize("flag, words", [(32, "12 voxels are blanked"), (1, "12 voxels are ghosts")])
def test_blanked_and_ghost_cells_are_no_part_of_the_cell(flag, words, tmp_path):
    grid = image_data()
    grid.cell_data["vtkGhostType"] = np.uint8(flag * (np.indices(LABELS.shape)[0] == 4)).T.ravel()
    image = open_image(saved(tmp_path, grid, "vti"), Options())
    assert np.array_equal(image.cell().slab(0, 4), LABELS[:4])
    with pytest.raises(fs.InputError, match=words):
        image.read(image.whole)
    mesh = image_data().cast_to_unstructured_grid()
    mesh.cell_data["vtkGhostType"] = grid.cell_data["vtkGhostType"]
    mesh.save(tmp_path / "a.vtu")
    assert np.array_equal(read(tmp_path / "a.vtu").phases, LABELS[:4])


def test_an_array_of_bits(tmp_path):
    grid = pyvista.ImageData(dimensions=np.add(LABELS.shape, 1))
    bits = vtkBitArray()
    bits.SetName("solid")
    for label in LABELS.T.ravel():
        bits.InsertNextValue(int(label > 1))
    grid.GetCellData().AddArray(bits)
    grid.save(tmp_path / "a.vtk")
    assert np.array_equal(read(tmp_path / "a.vtk").phases, LABELS > 1)


@pytest.mark.parametrize(
    "text, words",
    [
        ("# vtk DataFile Version 3.0\nx\nASCII\nDATASET POLYDATA\n", "POLYDATA"),
        ("# vtk DataFile Version 3.0\nx\nASCII\nDATASET STRUCTURED_GRID\nDIMENSIONS 2 2 2\n", "(?i)no points"),
        ("# vtk DataFile Version 3.0\nx\nASCII\nDATASET UNSTRUCTURED_GRID\nPOINTS 1 float\n0 0 0\n", "no cells"),
        ("a,b", "not that of a VTK file"),
        (
            '<VTKFile type="ImageData"><ImageData WholeExtent="0 2 0 1 0 1"><Piece Extent="0 1 0 1 0 1"/></ImageData>',
            "cover 1 of the 2",
        ),
    ],
)
def test_a_file_that_holds_no_cell(text, words, tmp_path):
    (tmp_path / "a.vtk").write_text(text)
    with pytest.raises(fs.InputError, match=words):
        read(tmp_path / "a.vtk")


def bricks(**data):
    grid = image_data().cast_to_structured_grid().cast_to_unstructured_grid()
    return meshio.Mesh(grid.points, [("hexahedron", grid.cell_connectivity.reshape(-1, 8))], **data)


@pytest.mark.parametrize(
    "name, array, options",
    [
        ("a.vtu", "labels", {"compression": "lzma"}),
        ("a.vtk", "labels", {"binary": False}),
        ("a.xdmf", "labels", {}),
        ("a.xmf", "labels", {"data_format": "XML"}),
        ("a.med", "labels", {}),
        ("a.mesh", "medit:ref", {}),
        ("a.avs", "avsucd:material", {}),
        ("a.msh", "gmsh:physical", {"file_format": "gmsh22", "binary": False}),
        ("a.msh", "gmsh:physical", {"file_format": "gmsh22", "binary": True}),
    ],
)
def test_round_trips_through_meshio(name, array, options, tmp_path):
    bricks(cell_data={array: [np.int32(LABELS.T.ravel())]}).write(tmp_path / name, **options)
    cell = read(tmp_path / name)
    assert np.array_equal(cell.phases, LABELS) and cell.spacing == SPACING and cell.origin == ORIGIN


@pytest.mark.parametrize("name", ["a.xdmf", "a.vtu"])
def test_a_mesh_never_becomes_one_phase_in_silence(name, tmp_path, caplog):
    bricks(cell_data={"grey": [LABELS.T.ravel() / 4]}).write(tmp_path / name)
    image = open_image(tmp_path / name, Options())
    assert np.array_equal(image.read(image.whole), LABELS / 4)
    bricks(point_data={"labels": np.ones(120)}).write(tmp_path / name)
    with pytest.raises(fs.InputError, match="given on points"):
        read(tmp_path / name)
    bricks().write(tmp_path / name)
    assert not read(tmp_path / name).phases.any() and "taken as phase 0" in caplog.text


@pytest.mark.parametrize("name", ["a.xdmf", "a.med", "a.avs"])
def test_a_failure_inside_meshio_is_put_in_plain_words(name, tmp_path):
    (tmp_path / name).write_text('<Xdmf Version="3.0"><Domain><Grid><Topology/></Grid></Domain></Xdmf>')
    with pytest.raises(fs.InputError, match="it is damaged, or a kind of"):
        read(tmp_path / name)


def gmsh_strip(path, groups):
    """Write Gmsh 4.1: three unit squares along x, each a surface in its own list of ``groups``."""
    lines = ["$MeshFormat", "4.1 0 8", "$EndMeshFormat", "$PhysicalNames", "4"]
    lines += ['2 1 "ALL"', '2 3 "MATRIX"', '2 7 "FIBRE"', '2 9 "LEFT"', "$EndPhysicalNames", "$Entities", "0 0 3 0"]
    lines += [f"{n} {n - 1} 0 0 {n} 1 0 {len(own)} {' '.join(map(str, own))} 0" for n, own in enumerate(groups, 1)]
    lines += ["$EndEntities", "$Nodes", "1 8 1 8", "2 1 0 8", *map(str, range(1, 9))]
    lines += [*(f"{x} {y} 0" for y in range(2) for x in range(4)), "$EndNodes", "$Elements", "3 3 1 3"]
    lines += [f"2 {n} 3 1\n{n} {n} {n + 1} {n + 5} {n + 4}" for n in (1, 2, 3)]
    path.write_text("\n".join([*lines, "$EndElements", ""]))


def test_a_physical_group_of_everything_does_not_hide_the_phases(tmp_path, caplog):
    gmsh_strip(tmp_path / "a.msh", [[1, 7], [1, 3], [1, 3]])
    cell = load(tmp_path, "a.msh")
    assert cell.phases.ravel().tolist() == [7, 3, 3] and cell.sets["FIBRE"] == [7] and not caplog.text


def test_a_hidden_physical_group_is_told_and_cannot_be_named(tmp_path, caplog):
    gmsh_strip(tmp_path / "a.msh", [[9, 7], [9, 3], [3]])
    cell = load(tmp_path, "a.msh")
    assert "MATRIX, FIBRE are in an earlier physical group" in caplog.text and "FIBRE" not in cell.sets
    assert load(tmp_path, "a.msh", array="MATRIX,FIBRE").phases.ravel().tolist() == [1, 0, 0]
