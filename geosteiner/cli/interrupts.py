"""Stopping within a second, even inside a long call to a compiler or a library."""

import _thread
import os
import signal
import socket
import stat
import sys
import threading
import time
from collections.abc import Callable
from typing import Any, NoReturn

from ..results.exports.output import discard_unfinished
from . import console

INTERRUPTED = 130
NOTICE_S = 0.6  # for Python to notice an interrupt
UNWIND_S = 10.0  # and, once it has, for it to tidy up

_noticed = threading.Event()


def stop_promptly() -> None:
    """Make Ctrl-C and a request to terminate raise KeyboardInterrupt, or failing that end the process."""
    heard, told = socket.socketpair()
    told.setblocking(False)
    signal.set_wakeup_fd(told.detach(), warn_on_full_buffer=False)
    signal.signal(signal.SIGINT, _interrupt)
    signal.signal(signal.SIGTERM, _interrupt)
    report = sys.unraisablehook

    def swallowed(unraisable: Any) -> None:  # raised inside a callback from C, where it would be ignored
        _end_now() if unraisable.exc_type is KeyboardInterrupt else report(unraisable)

    def watch() -> None:
        while heard.recv(1)[0] not in (signal.SIGINT, signal.SIGTERM):
            pass
        _end_soon()

    sys.unraisablehook = swallowed
    _in_background(watch)


def stop_when_stdin_closes() -> None:
    """Outlive no program that started this one."""
    try:
        if not stat.S_ISFIFO(mode := os.fstat(0).st_mode) and not stat.S_ISSOCK(mode):
            return
    except OSError:
        return
    pipe = os.dup(0)
    with open(os.devnull) as nothing:  # on Windows, loading a library waits for any read of stdin to end
        os.dup2(nothing.fileno(), 0)

    def watch() -> None:
        while os.read(pipe, 4096):
            pass
        _thread.interrupt_main()
        _end_soon()

    _in_background(watch)


def _in_background(watch: Callable[[], None]) -> None:
    threading.Thread(target=watch, daemon=True).start()


def _interrupt(*_: object) -> NoReturn:
    _noticed.set()
    raise KeyboardInterrupt


def _end_soon() -> NoReturn:
    if _noticed.wait(NOTICE_S):
        time.sleep(UNWIND_S)
    _end_now()


def _end_now() -> NoReturn:
    try:
        discard_unfinished()
        if sys.__stderr__ is not None and sys.__stderr__.isatty():
            sys.stderr = sys.__stderr__
            print("\x1b[?25h", file=sys.stderr)  # the bar hides the cursor
        console.fail("Interrupted.", INTERRUPTED)
    finally:
        os._exit(INTERRUPTED)
