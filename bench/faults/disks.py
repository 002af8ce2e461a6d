"""Small disks that can be filled. They are mounted for this thread and its offspring alone."""

import ctypes
import os
import shutil
import subprocess
from contextlib import suppress

_CLONE_NEWNS = 0x20000


def keep_mounts_private():
    if ctypes.CDLL(None, use_errno=True).unshare(_CLONE_NEWNS):
        raise OSError(ctypes.get_errno(), "making a mount namespace needs root")
    subprocess.run(["mount", "--make-rprivate", "/"], check=True)


class Disk:
    def __init__(self, folder, megabytes):
        self.folder, self._ballast = folder, folder / "ballast"
        folder.mkdir(exist_ok=True)
        subprocess.run(
            ["mount", "-t", "tmpfs", "-o", f"size={megabytes}m", "x", folder], check=True
        )

    def fill(self, spare_bytes=0):
        with self._ballast.open("wb") as file:
            while (size := shutil.disk_usage(self.folder).free - spare_bytes) > 0:
                with suppress(OSError):  # another process has just written
                    os.posix_fallocate(file.fileno(), os.fstat(file.fileno()).st_size, size)

    def free(self):
        self._ballast.unlink()

    def close(self):
        subprocess.run(["umount", "--lazy", self.folder], check=True)
