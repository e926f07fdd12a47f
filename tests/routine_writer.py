"""Writes routines that report what they compute in STATEV, and calls them once."""

import textwrap

import numpy as np

import fe_spectral as fs
from fe_spectral_abaqus import Umat

HEADING = """subroutine umat(stress, statev, ddsdde, sse, spd, scd, rpl, ddsddt, drplde, drpldt, stran, dstran, time, &
  dtime, temp, dtemp, predef, dpred, cmname, ndi, nshr, ntens, nstatv, props, nprops, coords, drot, pnewdt, celent, &
  dfgrd0, dfgrd1, noel, npt, layer, kspt, jstep, kinc)
"""
DECLARATIONS = """implicit real*8 (a-h, o-z)
dimension stress(6), statev(*), ddsdde(6, 6), dstran(6), props(*), time(2)
"""
HOOKE = """do i = 1, 6
  ddsdde(i, i) = 1
end do
stress = stress + dstran
"""


def routine(body, declarations="", uses="", before="", after=""):
    """Return a UMAT in free form, with a unit stiffness."""
    parts = before, HEADING, uses, DECLARATIONS, declarations, HOOKE, body, "end subroutine", after
    return "".join(textwrap.dedent(part).strip("\n") + "\n" for part in parts if part)


def fixed_form(text):
    """Return free-form text in fixed form; its continuations must not be inside strings."""
    lines, goes_on = [], False
    for line in text.splitlines():
        label = line.split(" ")[0] if line[:1].isdigit() and not goes_on else ""
        code = label.ljust(5) + ("1" if goes_on else " ") + line.removeprefix(label).rstrip("&")
        lines.append(line if line.startswith(("#", "!")) else code)
        goes_on = line.endswith("&")
    return "\n".join(lines) + "\n"


def write(path, text):
    path.parent.mkdir(exist_ok=True)
    path.write_text(fixed_form(text) if path.suffix == ".f" else text)
    return path


def reported(source, count, **keys):
    """Return the first ``count`` state variables after one call."""
    with fs.PointSet(Umat(source=source, nstatv=count, **keys), 1) as points:
        points.update(np.zeros((1, 6)))
        points.commit()
        return points.statev[0, :count].tolist()


def line_of(path, text):
    return next(number for number, line in enumerate(path.read_text().splitlines(), 1) if text in line)
