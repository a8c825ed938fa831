"""Writing files whole or not at all, with errors that name the file and the remedy."""

import errno
import os
import secrets
import stat
import time
from collections.abc import Callable, Iterable, Iterator, Mapping
from contextlib import ExitStack, contextmanager, suppress
from pathlib import Path
from typing import Any

from bvarzoo._interrupts import call_whole, interruptible, postpone, resume

#: Windows' codes for "access is denied" and for "another process is using the file".
_IN_USE_ON_WINDOWS = (5, 32, 33)
_ACCESS_LIST = "system.posix_acl_access"


@contextmanager
def replacing(path: str | os.PathLike[str]) -> Iterator[Path]:
    """Yield an empty temporary file that takes the place of ``path`` if the block succeeds.

    An earlier file's permissions are kept. Any ``OSError`` comes out with the name of ``path``.
    """
    target = _target(path)
    with _draft_of(target) as draft:
        with _naming(target):
            yield draft
            _finish(draft, target)
        with _naming(target, is_renaming=True):
            _rename(draft, target)


def replace_together(
    writers: Mapping[Path, Callable[[Path], Any]], moves: Mapping[Path, Path | None]
) -> None:
    """Write several files, and move others, so that either all of it happens or none.

    Each writer is given a temporary path. ``moves`` says where existing files go, which may be
    among those written; one that goes to None is deleted.
    """
    with ExitStack() as stack:
        drafts = {}
        for path, write in writers.items():
            draft = stack.enter_context(_draft_of(target := _target(path)))
            with _naming(target):
                write(draft)
                _finish(draft, target)
            # A link that is moved away leaves its name free, and what it points to untouched.
            drafts[path if path in moves else target] = draft
        old = {path: moves.get(path) for path in [*moves, *drafts] if path.exists()}
        check_not_in_use(old)
        deleted = {path: _hidden_beside(path) for path, place in old.items() if place is None}
        # All old files leave before a new one comes, so even a killed process never mixes them.
        steps = [(path, path, place or deleted[path]) for path, place in old.items()]
        steps += [(target, draft, target) for target, draft in drafts.items()]
        call_whole(_rename_all, steps, deleted.values())


def check_writable(folder: Path) -> None:
    """Raise an ``OSError`` unless files can be written in ``folder``, which need not exist yet."""
    with _naming(folder):
        nearest = next(path for path in (folder, *folder.absolute().parents) if path.exists())
        trial = _hidden_beside(nearest / "trial")
        try:
            trial.write_bytes(b"trial")
        finally:
            with suppress(OSError):
                trial.unlink()


def check_not_in_use(paths: Iterable[Path]) -> None:
    """Raise an ``OSError`` if one of these files cannot be replaced, as when Excel has it open."""
    for path in paths:
        if path.exists():
            target = _target(path)
            # Renaming a file to its own name changes nothing, and Windows refuses it if in use.
            with _naming(target, is_renaming=True):
                _rename(target, target)


@contextmanager
def uninterrupted() -> Iterator[None]:
    """Hold back Ctrl-C until the block has ended."""
    with interruptible():
        postpone()
        try:
            yield
        finally:
            resume()


def _target(path: str | os.PathLike[str]) -> Path:
    target = Path(path).expanduser().resolve()
    if target.is_dir():
        raise IsADirectoryError(f"{path} is a folder. Give the name of a file in it.")
    if not target.parent.is_dir():
        raise FileNotFoundError(f"The folder {target.parent} does not exist. Create it first.")
    return target


def _hidden_beside(path: Path) -> Path:
    """Return an unused name in the same folder: a rename is atomic only within one file system."""
    return path.with_name(f".{secrets.token_hex(6)}.part{path.suffix}")


@contextmanager
def _draft_of(target: Path) -> Iterator[Path]:
    """Yield a new, empty file. If it is to replace another, only its owner can read it so far."""
    draft = _hidden_beside(target)
    try:
        with _naming(target):
            draft.touch(0o600 if target.exists() else 0o666, exist_ok=False)
        yield draft
    finally:
        with suppress(OSError):
            draft.unlink()


def _finish(draft: Path, target: Path) -> None:
    """Put the draft on the disk, and give it the permissions of any file that it replaces."""
    with draft.open("rb+") as written:
        os.fsync(written.fileno())
    # Windows has no owners and modes of this kind: there a file has its folder's permissions.
    if hasattr(os, "chown"):
        # The target may be new; and some file systems, such as FAT, keep no permissions.
        with suppress(OSError):
            _copy_permissions(target, draft)


def _copy_permissions(source: Path, draft: Path) -> None:
    earlier = source.stat()
    mode = stat.S_IMODE(earlier.st_mode)
    for owner, group in ((-1, earlier.st_gid), (earlier.st_uid, -1)):
        with suppress(OSError):
            os.chown(draft, owner, group)
    is_same_group = draft.stat().st_gid == earlier.st_gid
    if not is_same_group:
        # The members of another group may do only what everyone could.
        mode &= ~0o070 | (mode & 0o007) << 3
    if hasattr(os, "setxattr"):
        with suppress(OSError):
            os.removexattr(draft, _ACCESS_LIST)
        if is_same_group:
            with suppress(OSError):
                os.setxattr(draft, _ACCESS_LIST, os.getxattr(source, _ACCESS_LIST))
    draft.chmod(mode)


def _rename(source: Path, destination: Path) -> None:
    """Rename a file. On Windows, wait up to a second for a virus scanner to let go of it."""
    for pause in (0.02, 0.08, 0.3, 0.6, None):
        try:
            os.replace(source, destination)
            return
        except OSError as error:
            if pause is None or getattr(error, "winerror", None) not in _IN_USE_ON_WINDOWS:
                raise
            time.sleep(pause)


def _rename_all(steps: list[tuple[Path, Path, Path]], then_delete: Iterable[Path]) -> None:
    """Take each step, or undo them all. A step is the name to blame, a source and a destination."""
    with ExitStack() as undo:
        for name, source, destination in steps:
            with _naming(name, is_renaming=True):
                _rename(source, destination)
            undo.callback(_rename, destination, source)
        undo.pop_all()
    for path in then_delete:
        with suppress(OSError):
            path.unlink()


@contextmanager
def _naming(path: Path, is_renaming: bool = False) -> Iterator[None]:
    """Raise the block's ``OSError`` again, with the user's name for the file, and a remedy."""
    try:
        yield
    except OSError as error:
        cause = error
        # A writer that is given a draft may make a draft of that, and name it in its own error.
        while isinstance(cause.__cause__, OSError):
            cause = cause.__cause__
        if cause.errno in (errno.ENOSPC, errno.EDQUOT, errno.EFBIG):
            remedy = "Free some space on that disk, or write to another."
        elif is_renaming and (isinstance(cause, PermissionError) or cause.errno == errno.EBUSY):
            remedy = (
                "If it is open in another program, such as Excel, close it and try again. "
                "Otherwise check that you may change it."
            )
        else:
            remedy = "Choose a folder that you can write to."
        kind = type(cause) if type(cause).__module__ == "builtins" else OSError
        reason = str(cause.strerror or cause).rstrip(".")
        named = kind(f"Cannot write {path}: {reason}. {remedy}")
        named.errno = cause.errno
        raise named from cause
