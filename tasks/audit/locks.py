"""File locks. The system drops a lock when its process dies, so a held lock proves life."""

from pathlib import Path

from filelock import BaseFileLock, FileLock, Timeout


def lock(path: Path) -> BaseFileLock:
    path.parent.mkdir(parents=True, exist_ok=True)
    return FileLock(path, thread_local=False)


def is_held(path: Path) -> bool:
    try:
        with lock(path).acquire(timeout=0):
            return False
    except Timeout:
        return True
