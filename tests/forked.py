"""Run commands in real processes, without importing the large libraries anew for each (Unix only).

One helper process imports them, and every command is a fork of that.
"""

import gc
import multiprocessing
import os
import runpy
import signal
import sys
import time
from contextlib import contextmanager, suppress
from functools import cache
from pathlib import Path

gc.set_threshold(100_000)  # the helper imports this module first
_LIBRARIES = [
    "mlflow.server",
    "distributed",
    "msml.cli",
    "msml.binding",
    "msml.report._binding",
    "msml.ppant._classifier",
    "msml.tuning._search",
]


@cache
def context():
    """The context of multiprocessing's fork server, once that is running."""
    from multiprocessing import forkserver

    forkserver.set_forkserver_preload([__name__, *_LIBRARIES])
    forkserver.ensure_running()
    return multiprocessing.get_context("forkserver")


def _run(module, arguments, folder, environment, before):
    os.setsid()
    os.chdir(folder)
    os.environ.clear()
    os.environ.update(environment)
    log = os.open("log", os.O_WRONLY | os.O_CREAT | os.O_APPEND)
    os.dup2(log, 1)
    os.dup2(log, 2)
    if before:
        before()
    sys.argv = [module, *arguments]
    runpy.run_module(module, run_name="__main__")


@contextmanager
def running(module, arguments, folder, before=None, **variables):
    """``python -m module arguments`` in the folder, with its output in the file log, until it is killed."""
    process = context().Process(target=_run, args=(module, arguments, folder, os.environ | variables, before))
    process.start()
    try:
        yield process
    finally:
        process.kill()
        with suppress(ProcessLookupError):
            os.killpg(process.pid, signal.SIGKILL)
        process.join()


def run_msml(*arguments, before=None):
    """Run a command in the working folder to its end, and return its exit code and its output."""
    Path("log").unlink(missing_ok=True)
    with running("msml", list(map(str, arguments)), Path.cwd(), before) as process:
        process.join(180)
        return process.exitcode, Path("log").read_text("utf-8")


def limit_file_size(n_bytes):
    """No file can grow beyond this, as on a disk that is full."""
    import resource

    sys.dont_write_bytecode = True  # Python would keep a file that is cut short, and fail on it from then on
    resource.setrlimit(resource.RLIMIT_FSIZE, (n_bytes, n_bytes))


def wait_for(condition, seconds=180):
    deadline = time.monotonic() + seconds
    while not condition():
        assert time.monotonic() < deadline, "waited in vain"
        time.sleep(0.02)
