"""Files that appear whole or not at all."""

import os
import shutil
import stat
import tempfile
import uuid
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

Location = str | os.PathLike[str]

# These name an open stream, even where the shell has redirected it into a regular file.
_STREAMS = ("/dev/stdout", "/dev/stderr", "/dev/fd/", "/proc/self/fd/")


def expanded(path: Location) -> Path:
    """With ~ as the home folder. Unlike pathlib, this takes `~a.csv` for the name of a file."""
    return Path(os.path.expanduser(path))


def check_writable(path: Location) -> None:
    """Raise now the error that `replacing(path)` would raise after the work."""
    target = expanded(path)
    if not _is_stream(target):
        _new_file_beside(target).unlink()
    elif not os.access(target, os.W_OK):
        raise PermissionError(f"cannot write {path}: permission denied")


def check_folder(folder: Path) -> None:
    """Create a folder if need be, and make sure that it takes files."""
    try:
        folder.mkdir(parents=True, exist_ok=True)
        tempfile.TemporaryFile(dir=folder).close()
    except OSError as error:
        raise type(error)(f"cannot write to {folder}: {error.strerror}") from None


@contextmanager
def replacing(path: Location) -> Iterator[Path]:
    """Yield a temporary path whose content replaces that of `path` if the block succeeds.

    A file keeps its mode, and a link its target. A device or a pipe stays, and is sent the content.
    """
    target = expanded(path)
    if _is_stream(target):
        with tempfile.TemporaryDirectory() as folder:
            temporary = Path(folder) / f"content{target.suffix}"
            yield temporary
            with temporary.open("rb") as source, target.open("ab") as stream:
                shutil.copyfileobj(source, stream)
        return
    temporary = _new_file_beside(target)
    try:
        yield temporary
        with suppress(FileNotFoundError):
            _inherit(temporary, target.stat())
        temporary.replace(os.path.realpath(target))
    finally:
        temporary.unlink(missing_ok=True)


def _is_stream(path: Path) -> bool:
    if os.path.abspath(path).startswith(_STREAMS):
        return True
    return os.path.exists(path) and not (path.is_file() or path.is_dir())


def _new_file_beside(path: Path) -> Path:
    """An empty file in the folder of `path`. Errors name `path`, which the user knows."""
    target = Path(os.path.realpath(path))
    try:
        exists = target.exists()
        if target.is_dir():
            raise IsADirectoryError(None, "it is a folder")
        if not target.parent.is_dir():
            raise FileNotFoundError(None, f"there is no folder {target.parent}")
        # The suffix stays, as writers choose their format by it.
        temporary = target.with_name(f".{uuid.uuid4().hex}{path.suffix[:16]}")
        temporary.touch(0o600 if exists else 0o666, exist_ok=False)
    except OSError as error:
        raise type(error)(f"cannot write {path}: {error.strerror}") from None
    return temporary


def _inherit(file: Path, old: os.stat_result) -> None:
    if hasattr(os, "chown"):
        with suppress(OSError):  # only root may give a file away
            os.chown(file, old.st_uid, old.st_gid)
    with suppress(OSError):  # some file systems have no modes
        file.chmod(stat.S_IMODE(old.st_mode))
