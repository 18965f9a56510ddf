"""Where our Prefect database goes. No network file system is mounted: the mount table says so."""

import stat
import tempfile
from types import SimpleNamespace

import psutil
import pytest

from flows.server.folder import prefect_folder
from reliability import StudyError


@pytest.fixture
def mount(tmp_path, monkeypatch):
    (tmp_path / "scratch").mkdir()
    monkeypatch.setattr(tempfile, "tempdir", str(tmp_path / "scratch"))

    def set_table(**systems):
        table = [SimpleNamespace(mountpoint="/", fstype="ext4")] + [
            SimpleNamespace(mountpoint=str(tmp_path / name), fstype=system)
            for name, system in systems.items()
        ]
        monkeypatch.setattr(psutil, "disk_partitions", lambda all: table)

    return set_table


def test_a_local_home_holds_the_database(tmp_path, mount):
    mount(home2="nfs4")
    assert prefect_folder(tmp_path / "home") == tmp_path / "home" / "prefect"


@pytest.mark.parametrize("system", ["nfs", "nfs4", "lustre", "cifs"])
def test_each_home_on_a_network_has_a_private_local_folder(tmp_path, mount, system):
    mount(shared=system)
    one, again, other = (prefect_folder(tmp_path / "shared" / name) for name in "aab")
    assert one == again != other
    assert (one.parent, stat.S_IMODE(one.stat().st_mode)) == (tmp_path / "scratch", 0o700)


def test_without_a_local_disk_it_is_refused_with_the_cure(tmp_path, mount):
    mount(shared="nfs", scratch="nfs")
    with pytest.raises(StudyError, match="Set TMPDIR"):
        prefect_folder(tmp_path / "shared")
