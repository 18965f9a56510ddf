"""Where a Prefect server of our own keeps its database.

Prefect puts SQLite in WAL mode, which needs shared memory and so a local disk.
"""

import hashlib
import os
import tempfile
from pathlib import Path

import psutil

from reliability.errors import StudyError

_NETWORK_SYSTEMS = (
    *("nfs", "cifs", "smb", "afs", "9p", "lustre", "gpfs", "beegfs", "panfs", "ceph", "wekafs"),
    *("fuse.sshfs", "fuse.glusterfs", "fuse.ceph"),
)


def prefect_folder(home: Path) -> Path:
    """The database's folder: in the home, or in the temporary folder if the home is remote."""
    if os.name != "posix" or not _is_on_network(home):
        return home / "prefect"
    local = Path(tempfile.gettempdir())
    cure = "Set TMPDIR to a folder of yours on a local disk, or PREFECT_API_URL to a server."
    if _is_on_network(local):
        raise StudyError(
            f"Prefect's database is not safe on a network file system, and both {home} and "
            f"{local} are on one. {cure}"
        )
    digest = hashlib.sha256(os.fsencode(home)).hexdigest()[:16]
    folder = local / f"rareflow-prefect-{os.getuid()}-{digest}"
    folder.mkdir(mode=0o700, exist_ok=True)
    if folder.lstat().st_uid != os.getuid():
        raise StudyError(f"{folder} is for Prefect's database, but another user owns it. {cure}")
    return folder


def _is_on_network(path: Path) -> bool:
    mounts = {Path(mount.mountpoint): mount.fstype for mount in psutil.disk_partitions(all=True)}
    resolved = path.resolve()
    nearest = next(
        (mounts[place] for place in (resolved, *resolved.parents) if place in mounts), ""
    )
    return nearest.startswith(_NETWORK_SYSTEMS)
