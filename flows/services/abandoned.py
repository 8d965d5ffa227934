"""Threads that still wait for a lost server when the command is done."""

import atexit
import os
import sys
import threading

_threads: list[threading.Thread] = []


def abandon(thread: threading.Thread) -> None:
    _threads.append(thread)


def exit_if_any_is_alive(status: int) -> None:
    """Skips Python's teardown, in which a thread that wakes in compiled code aborts the process."""
    if any(thread.is_alive() for thread in _threads):
        try:
            atexit._run_exitfuncs()
            sys.stdout.flush()
            sys.stderr.flush()
        finally:
            os._exit(status)
