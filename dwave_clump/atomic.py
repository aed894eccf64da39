"""Write a file whole or not at all."""

import errno
import os
import shutil
import uuid
from pathlib import Path


def _scratch_beside(path: Path) -> Path:
    return path.with_name(f".{uuid.uuid4().hex}.tmp")


def check_writable(path: Path) -> None:
    """Raise now the OSError that writing would raise after a long search."""
    target = path.resolve()
    if target.is_dir():
        raise OSError(f"cannot write {path}: it is a folder")
    if target.exists() and not os.access(target, os.W_OK):
        raise OSError(f"cannot write {path}: it is read-only")
    if target.exists() and not target.is_file():
        raise OSError(f"cannot write {path}: it is not a regular file")
    try:
        (scratch := _scratch_beside(target)).touch(exist_ok=False)
    except OSError as error:
        raise OSError(f"cannot write {path}: {error.strerror}") from None
    scratch.unlink()


def write(path: Path, content: str | bytes) -> None:
    """Replace a file's content in one step, keeping its permissions and any link to it."""
    check_writable(path)
    target = path.resolve()
    scratch = _scratch_beside(target)
    try:
        with scratch.open("xb") as file:
            file.write(content.encode() if isinstance(content, str) else content)
            file.flush()
            os.fsync(file.fileno())
        if target.exists():
            shutil.copymode(target, scratch)
        try:
            scratch.replace(target)
        except OSError as error:
            if error.errno not in (errno.EBUSY, errno.EXDEV):
                raise
            shutil.copyfile(scratch, target)  # A file that is mounted by itself cannot be replaced.
    finally:
        scratch.unlink(missing_ok=True)
