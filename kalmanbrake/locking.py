"""One process at a time writes a command's results into a folder.

The system drops a file lock when its holder dies, so a killed run blocks nothing. Some network file systems lack such
locks, or keep them to one machine. So the holder also rewrites the file every second, and a newcomer that finds one
left behind watches it for a pulse before taking over.
"""

import fcntl
import itertools
import os
import socket
import threading
import time
import uuid
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

from .errors import InputError
from .storage import cannot_write

BEAT = 1.0  # s
_MISSED = 10  # beats, after which the holder is taken for dead


@contextmanager
def locked(folder: Path, command: str) -> Iterator[None]:
    """Refuses if another process holds the lock."""
    path, host = folder / f".{command}.lock", socket.gethostname()
    try:
        folder.mkdir(parents=True, exist_ok=True)
        descriptor = _acquire(path, host, owner := f"{host} {uuid.uuid4().hex}")
    except OSError as error:
        raise cannot_write(folder, error) from None
    if descriptor is None:
        raise InputError(f"{folder} is in use by another run. Wait for it to end, or choose another --out.")
    done = threading.Event()
    pulse = threading.Thread(target=_beat, args=(descriptor, owner, done), daemon=True)
    pulse.start()
    try:
        yield
    finally:
        done.set()
        pulse.join()
        with suppress(OSError):
            path.unlink()
        os.close(descriptor)


def _acquire(path: Path, host: str, owner: str) -> int | None:
    while True:
        try:
            try:
                descriptor, fresh = os.open(path, os.O_RDWR | os.O_CREAT | os.O_EXCL, 0o666), True
            except FileExistsError:
                descriptor, fresh = os.open(path, os.O_RDWR | os.O_NOFOLLOW), False
        except FileNotFoundError:
            if not path.parent.is_dir():
                raise
            continue  # its holder has just ended
        won = False
        try:
            with suppress(FileNotFoundError):  # likewise
                if not _take(path, descriptor, fresh, host, owner):
                    return None
                if won := os.path.samestat(os.fstat(descriptor), path.stat()):
                    return descriptor
        finally:
            if not won:
                os.close(descriptor)


def _take(path: Path, descriptor: int, fresh: bool, host: str, owner: str) -> bool:
    try:
        fcntl.flock(descriptor, fcntl.LOCK_EX | fcntl.LOCK_NB)
        certain = fresh or path.read_bytes().startswith(f"{host} ".encode())
    except BlockingIOError:
        return False
    except OSError:
        certain = fresh
    if not certain and _changes(path, _MISSED):
        return False
    os.ftruncate(descriptor, 0)
    _sign(descriptor, owner, 0)
    if certain:
        return True
    time.sleep(BEAT)  # two may have watched the same dead holder, and the later to sign wins
    return path.read_bytes().startswith(owner.encode())


def _changes(path: Path, beats: int) -> bool:
    """The file is opened anew each time, which makes NFS fetch it."""
    before = path.read_bytes()
    for _ in range(beats):
        time.sleep(BEAT)
        if path.read_bytes() != before:
            return True
    return False


def _sign(descriptor: int, owner: str, count: int) -> None:
    os.pwrite(descriptor, f"{owner} {count}\n".encode(), 0)
    getattr(os, "fdatasync", os.fsync)(descriptor)


def _beat(descriptor: int, owner: str, done: threading.Event) -> None:
    counts = itertools.count(1)
    while not done.wait(BEAT):
        with suppress(OSError):  # the run itself will say that the disk is full
            _sign(descriptor, owner, next(counts))
