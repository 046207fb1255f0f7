"""Locks that end with their process, however it ends."""

import errno
import fcntl
import os
import socket
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

from particlecell.errors import InputError

LOCK = ".lock"


class InUse(InputError):
    """Another process holds the lock."""


@contextmanager
def locked(folder: Path, warn: Callable[[str], None] = lambda text: None) -> Iterator[None]:
    """Keep other runs out of a folder. If it is made here and stays empty, it is removed again."""
    path, made = folder / LOCK, [part for part in (folder, *folder.parents) if not os.path.lexists(part)]
    try:
        descriptor = _acquire(path, warn)
    except OSError as error:
        raise InputError(f"{folder}: cannot be written: {error.strerror}; choose another folder") from None
    try:
        yield
    finally:
        with suppress(OSError):
            path.unlink()
        os.close(descriptor)
        with suppress(OSError):
            for part in made:
                part.rmdir()


def _acquire(path: Path, warn: Callable[[str], None]) -> int:
    while True:
        path.parent.mkdir(parents=True, exist_ok=True)
        descriptor = os.open(path, os.O_RDWR | os.O_CREAT, 0o666)
        try:
            fcntl.flock(descriptor, fcntl.LOCK_EX | fcntl.LOCK_NB)
        except OSError as error:
            if error.errno not in (errno.EAGAIN, errno.EACCES):
                warn(f"Warning: {path.parent} cannot be locked ({error.strerror}), so start no second run in it.")
                return descriptor
            holder = os.read(descriptor, 200).decode(errors="replace").strip() or "another process"
            os.close(descriptor)
            raise InUse(f"{path.parent}: is in use by {holder}; wait for that run, or choose another folder") from None
        with suppress(FileNotFoundError):
            if os.path.samestat(os.fstat(descriptor), os.stat(path)):
                with suppress(OSError):  # a full disk
                    os.ftruncate(descriptor, 0)
                    os.write(descriptor, f"process {os.getpid()} on {socket.gethostname()}\n".encode())
                return descriptor
        os.close(descriptor)  # its holder removed the file meanwhile
