"""Writing netCDF files so that a full disk gives an error, and not a crash.

HDF5, the library under netCDF, can end the process with a segmentation fault once one of its writes
has failed. So it writes through a file object that never reports a failure, and the error is raised
after HDF5 has closed the file. The arrays go straight to the disk, with no copy in memory.
"""

import io
import os
from typing import Any

import xarray as xr

from bvarzoo._files import replacing
from bvarzoo._interrupts import call_whole

#: HDF5 may read its own records back, and these come in small pieces. It never reads an array.
_LARGEST_RECORD = 2**24


def write_netcdf(data: xr.Dataset | xr.DataTree, path: str | os.PathLike[str]) -> None:
    """Write a netCDF-4 file, or raise an ``OSError`` and leave any earlier file whole."""
    with replacing(path) as draft, draft.open("rb+", buffering=0) as disk:
        file = _UnfailingFile(disk)
        try:
            # To HDF5, Ctrl-C in the middle of a write would be a failed write too.
            call_whole(data.to_netcdf, file, engine="h5netcdf")
        finally:
            if file.error:
                raise file.error


class _UnfailingFile(io.RawIOBase):
    """A file that keeps its first ``error`` to itself, and from then on only pretends to write."""

    def __init__(self, disk: io.FileIO) -> None:
        self.error: OSError | None = None
        self._disk, self._position, self._size = disk, 0, 0
        self._unwritten: list[tuple[int, bytes]] = []

    def readable(self) -> bool:
        return True

    writable = seekable = readable

    def seek(self, offset: int, whence: int = os.SEEK_SET) -> int:
        self._position = offset + (0, self._position, self._size)[whence]
        return self._position

    def write(self, buffer: Any) -> int:
        content, done = memoryview(buffer).cast("B"), 0
        try:
            self._disk.seek(self._position)
            while not self.error and done < len(content):
                done += self._disk.write(content[done:])
        except OSError as error:
            self._keep(error)
        if self.error and len(content) <= _LARGEST_RECORD:
            self._unwritten.append((self._position, bytes(content)))
        self._position += len(content)
        self._size = max(self._size, self._position)
        return len(content)

    def readinto(self, buffer: Any) -> int:
        start, view = self._position, memoryview(buffer).cast("B")
        size = max(min(len(view), self._size - start), 0)
        view[:size] = bytes(size)
        try:
            self._disk.seek(start)
            self._disk.readinto(view[:size])
        except OSError as error:
            self._keep(error)
        for position, content in self._unwritten:
            first, last = max(position, start), min(position + len(content), start + size)
            if first < last:
                view[first - start : last - start] = content[first - position : last - position]
        self._position += size
        return size

    def truncate(self, size: int | None = None) -> int:
        self._size = self._position if size is None else size
        try:
            self._disk.truncate(self._size)
        except OSError as error:
            self._keep(error)
        return self._size

    def _keep(self, error: OSError) -> None:
        # Its traceback would hold on to HDF5's buffer after that has been freed.
        self.error = self.error or error.with_traceback(None)
