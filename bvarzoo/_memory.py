"""How much memory this process may use: the machine's, or less under a limit."""

import re
import sys
from collections.abc import Iterator
from contextlib import suppress
from pathlib import Path, PurePosixPath
from typing import NamedTuple

import psutil

_PROCESS = Path("/proc/self")
#: The file that holds a control group's limit, by the type of its file system (version 1 and 2).
_LIMIT_FILES = {"cgroup": "memory.limit_in_bytes", "cgroup2": "memory.max"}


class MemoryLimit(NamedTuple):
    """A number of bytes, and the words that tell a user what sets it."""

    size: int
    name: str


def memory_limit() -> MemoryLimit:
    """Return the tightest of the limits on this process's memory."""
    machine = MemoryLimit(psutil.virtual_memory().total, "the machine's memory")
    return min([machine, *_control_group_limits(), *_process_limits()], key=lambda each: each.size)


def _process_limits() -> Iterator[MemoryLimit]:
    """Yield what ``ulimit`` leaves. Loaded libraries alone take gigabytes of address space."""
    if sys.platform == "win32":
        return
    import resource

    for kind, field, name in (
        (resource.RLIMIT_AS, "vms", "the address space that is left under ulimit -v"),
        (resource.RLIMIT_DATA, "data", "the memory that is left under ulimit -d"),
    ):
        limit = resource.getrlimit(kind)[0]
        if limit != resource.RLIM_INFINITY:
            used = getattr(psutil.Process().memory_info(), field, 0)
            yield MemoryLimit(max(limit - used, 0), name)


def _control_group_limits() -> Iterator[MemoryLimit]:
    """Yield the limits that Docker, Kubernetes, Slurm or systemd set, which psutil cannot see."""
    with suppress(OSError, ValueError, IndexError):  # Only Linux has these files.
        for file in _limit_files():
            with suppress(OSError, ValueError):  # A group has no such file, or it says "max".
                yield MemoryLimit(
                    int(file.read_text(encoding="utf-8")), "the memory of this container or job"
                )


def _limit_files() -> Iterator[Path]:
    """Yield the files of this process's control group and of those above it, which bind it too."""
    groups = {}
    for line in _lines("cgroup"):
        _, controllers, group = line.split(":", 2)
        if not controllers or "memory" in controllers.split(","):
            groups["cgroup" if controllers else "cgroup2"] = PurePosixPath(group)
    for line in _lines("mountinfo"):
        mount, _, system = line.partition(" - ")
        kind, *_, options = system.split()
        if kind in groups and (kind == "cgroup2" or "memory" in options.split(",")):
            # A container sees only its own part of the tree, from this root down.
            root, folder = map(_unescaped, mount.split()[3:5])
            if groups[kind].is_relative_to(root):
                below = groups[kind].relative_to(root)
                yield from (Path(folder, g, _LIMIT_FILES[kind]) for g in (below, *below.parents))


def _lines(name: str) -> list[str]:
    return (_PROCESS / name).read_text(encoding="utf-8", errors="replace").splitlines()


def _unescaped(path: str) -> str:
    """Return a path from the table of mounts, which spells spaces and backslashes in octal."""
    return re.sub(r"\\([0-7]{3})", lambda found: chr(int(found[1], 8)), path)
