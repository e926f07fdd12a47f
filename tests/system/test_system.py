"""Windows's ways with paths and open files, acted out here; and the limits of this machine."""

import errno
import ntpath
import os
import re
import subprocess
import sys
from pathlib import Path, PureWindowsPath
from types import SimpleNamespace

import pytest

from fe_spectral.base import atomic, system
from fe_spectral.materials.user_code.files import is_installed
from support import ROOT


@pytest.fixture
def windows_paths(monkeypatch):
    monkeypatch.setattr(system, "os", SimpleNamespace(path=ntpath))


@pytest.mark.parametrize(
    "file, name", [(r"C:\job\data\E.txt", "data/E.txt"), (r"C:\E.txt", "../E.txt"), (r"D:\all\E.txt", "D:/all/E.txt")]
)
def test_stored_names_have_forward_slashes_and_cross_drives(file, name, windows_paths):
    assert system.stored_name(PureWindowsPath(file), PureWindowsPath(r"C:\job")) == name


def test_an_installed_package_is_known_by_a_windows_path(windows_paths):
    assert is_installed(r"C:\job\.venv\Lib\Site-Packages\numpy\__init__.py")
    assert not is_installed(r"C:\job\law.py")


def hold(monkeypatch, refusals):
    """Have ``os.replace`` fail that many times, as Windows does for an open file. Each pause counts as a second."""
    replace = os.replace
    pauses = []

    def refusing(source, target):
        if len(pauses) < refusals:
            raise PermissionError(errno.EACCES, "Access is denied")
        replace(source, target)

    monkeypatch.setattr(os, "replace", refusing)
    monkeypatch.setattr(system, "time", SimpleNamespace(sleep=pauses.append, monotonic=lambda: len(pauses)))


@pytest.mark.parametrize("seconds, is_told", [(1, False), (30, True)])
def test_an_open_file_is_replaced_once_it_is_closed(seconds, is_told, tmp_path, monkeypatch, caplog):
    caplog.set_level("INFO", "fe_spectral")
    monkeypatch.setattr(system, "WINDOWS", True)
    (tmp_path / "response.csv").write_text("old")
    hold(monkeypatch, seconds)
    atomic.write_text(tmp_path / "response.csv", "new")
    assert (tmp_path / "response.csv").read_text() == "new"
    assert caplog.text.count("close it") == is_told


@pytest.mark.parametrize("windows, seconds, cause", [(True, 100, "open in another program"), (False, 1, "denied")])
def test_a_file_that_stays_out_of_reach_is_kept(windows, seconds, cause, tmp_path, monkeypatch):
    monkeypatch.setattr(system, "WINDOWS", windows)
    (tmp_path / "response.csv").write_text("old")
    hold(monkeypatch, seconds)
    with pytest.raises(PermissionError, match=cause):
        atomic.write_text(tmp_path / "response.csv", "new")
    assert [path.read_text() for path in tmp_path.iterdir()] == ["old"]


def test_a_crash_is_told_from_a_refusal():
    access_violation = 0xC0000005
    assert [system.crashed(status) for status in (0, 1, 70, -11, access_violation)] == [False] * 3 + [True] * 2


@pytest.mark.parametrize("file", ["memory.max", "memory.limit_in_bytes"])
def test_a_containers_limit_counts(file, monkeypatch):
    monkeypatch.setattr(Path, "read_bytes", lambda path: b"123456789\n" if path.name == file else b"max\n")
    assert system.usable_memory() == 123456789


def test_the_peak_is_that_of_this_process_and_outlasts_the_memory():
    code = "from fe_spectral.base import system; len(b'x' * 100_000_000); print(system.peak_memory())"
    held_by_parent = b"x" * 300_000_000
    peak = int(subprocess.check_output([sys.executable, "-c", code]))
    assert 1e8 < peak < len(held_by_parent) / 2


def test_only_one_module_and_the_umat_host_use_what_windows_lacks():
    lacking = re.compile(
        r"import (fcntl|resource)\b|[\"']/(proc|sys|dev|tmp)\b|preexec_fn|pass_fds|SIG(KILL|ALRM|QUIT|HUP|PIPE)"
        r"|os\.(fork|register_at_fork|sched_|sysconf|memfd_create|pread|killpg|O_ACCMODE|path\.relpath)"
    )
    sources = [*(ROOT / "fe_spectral").rglob("*.py"), *(ROOT / "adapters").rglob("*.py")]
    assert {path.name for path in sources if lacking.search(path.read_text("utf-8"))} == {"system.py", "worker.py"}
