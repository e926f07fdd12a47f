"""The size of a TIFF's voxels, as each program that writes one means it."""

import re
from typing import Any
from xml.etree import ElementTree

from fe_spectral.base.errors import InputError
from fe_spectral.io.images.lengths import Edges, Length, from_density

_CENTIMETRE = 3
#: The metric values of the tag ResolutionUnit.
_UNITS = {_CENTIMETRE: "cm", 4: "mm", 5: "µm"}
#: ImageJ keeps the print resolution of the pictures that it stacks as if it were a calibration, in these units.
_PRINT_UNITS = ("inch", "inches")


def tiff_edges(tiff: Any, series: Any, deep: bool) -> Edges:
    """``deep`` says that there are several slices."""
    if tiff.is_ome and any(edges := _ome(tiff, series)):
        return edges
    if tiff.is_lsm:
        sizes = (tiff.lsm_metadata[f"VoxelSize{axis}"] for axis in "XYZ")
        x, y, z = (Length(Length(size, "m").to("µm"), "µm") if size else None for size in sizes)
        return Edges(x, y, z)
    if tiff.is_imagej:
        return _imagej(series.keyframe, tiff.imagej_metadata, deep)
    edges = _resolution(series.keyframe)
    if deep and series.kind not in ("generic", "uniform", "shaped", "ome"):
        return edges._replace(remark=f"no spacing is read from its {series.kind} metadata")
    described = [key for notes in tiff.shaped_metadata or () for key in notes if re.search("(?i)spacing|size", key)]
    if described:
        return edges._replace(remark=f"'{described[0]}' in its description follows no standard, and is not read")
    return edges


def _resolution(page: Any) -> Edges:
    across, down = page.resolution
    if not (across and down):
        return Edges()
    if page.resolutionunit in _UNITS:
        unit = _UNITS[page.resolutionunit]
        return Edges(Length(1 / across, unit), Length(1 / down, unit))
    ratio = from_density(across, down)
    return ratio._replace(x=Length(1 / across), y=Length(1 / down)) if any(ratio) else ratio


def _imagej(page: Any, header: dict[str, Any], deep: bool) -> Edges:
    def unit_of(key: str, default: str) -> str:
        """ImageJ writes what is not ASCII as Java's escapes."""
        return re.sub(r"\\u([0-9a-fA-F]{4})", lambda code: chr(int(code[1], 16)), str(header.get(key, default)))

    unit = unit_of("unit", "")
    across, down = page.resolution
    scale = 1e4 if page.resolutionunit == _CENTIMETRE and unit == "um" else 1.0  # as ImageJ reads such a file
    x = Length(scale / (across or 1), unit)
    y = Length(scale / (down or 1), unit_of("yunit", unit))
    if "spacing" in header:
        return Edges(x, y, Length(abs(float(header["spacing"])), unit_of("zunit", unit)))
    if not deep:
        return Edges(x, y)
    if unit_of("zunit", unit) in _PRINT_UNITS:
        return Edges(x, y, x, remark="it has dots per inch and no spacing along z, which is taken as along x")
    z = Length(1.0, unit_of("zunit", unit))
    if x == y == z:
        return Edges(x, y, z)
    return Edges(x, y, z, remark=f"it has no spacing along z, which to ImageJ means {z}")


def _ome(tiff: Any, series: Any) -> Edges:
    root = ElementTree.fromstring(tiff.ome_metadata)
    if root.find("{*}BinaryOnly") is not None:
        return Edges(remark="its spacing is in a companion file, which is not read")
    stored = [pixels for pixels in root.findall("{*}Image/{*}Pixels") if pixels.find("{*}TiffData") is not None]
    found = [_physical_size(pixels) for pixels in stored]
    if len(set(found)) < 2:
        return found[0] if found else Edges()
    if len(found) != len(tiff.series):
        raise InputError("its OME metadata describe other images than it holds")
    return found[[other is series for other in tiff.series].index(True)]


def _physical_size(pixels: ElementTree.Element) -> Edges:
    def edge(key: str) -> Length | None:
        return Length(float(pixels.attrib[key]), pixels.get(f"{key}Unit", "µm")) if key in pixels.attrib else None

    return Edges(edge("PhysicalSizeX"), edge("PhysicalSizeY"), edge("PhysicalSizeZ"))
