"""What other processes must import to meet with an accident."""

import os
import signal
import sys
import time
from functools import wraps
from itertools import count
from pathlib import Path


def kill_on_opening(name):
    """Kill this process outright when it begins to write a file of this name."""

    def hook(event, arguments):
        if event == "open" and str(arguments[0]).endswith(name) and "w" in str(arguments[1]):
            os.kill(os.getpid(), signal.SIGKILL)

    sys.addaudithook(hook)


def kill_at_a_fit(number):
    """Kill this process outright when it comes to this fit of a KdEstimator."""
    from msml import KdEstimator

    fit, counter = KdEstimator.fit, count(1)

    @wraps(fit)
    def fit_or_die(*args, **kwargs):
        if next(counter) == number:
            os.kill(os.getpid(), signal.SIGKILL)
        return fit(*args, **kwargs)

    KdEstimator.fit = fit_or_die


def terminate_at_a_rename():
    """Ask this process to stop, as a cluster's scheduler does, when it first renames a file."""
    sys.addaudithook(lambda event, _: os.kill(os.getpid(), signal.SIGTERM) if event == "os.rename" else None)


def analyse_or_die(paths, settings, script):
    """For the file "huge", the worker meets the end of one that runs out of memory."""
    from msml.report import Report
    from msml.report._analysis import Analysis

    if paths[0].name == "huge":
        os.kill(os.getpid(), signal.SIGKILL)
    return Report._of(Analysis("Title", {"size": 1}), {}, {})


def work_for_ever():
    Path(f"{os.getpid()}.worker").touch()
    time.sleep(600)
