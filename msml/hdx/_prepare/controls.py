"""Choose the runs that stand for 0% and for 100% exchange."""

import re

import numpy as np

from ..._core.checks import check_number
from ..._core.errors import InputError
from ..._core.flags import note, warn
from ..._core.numbers import exact
from .choice import choose
from .groups import occurs
from .replicates import Runs

SAME_TIME = 0.01  # by how much a time may differ from the one asked for; DynamX writes 10 s as 0.167 min
# As in "Full deuteration", "totally deut.", "FD", "Dmax" or "100%".
_FULLY_DEUTERATED = re.compile(
    r"(full|total|max)\w*[\W_]*(deut|d\b)|(?<![a-z])(fd|dmax|maxd)(?![a-z])|\b100 ?%", re.IGNORECASE
)
# A first time is a placeholder for zero if it is this short (s), and the next is this many times longer.
_TOKEN_TIME, _TOKEN_GAP = 0.1, 40
_MOST_LISTED = 30  # times that a message names


def _times_text(runs: Runs) -> str:
    times = np.unique(runs.time[runs.time > 0])
    return ", ".join(exact(time) for time in times[:_MOST_LISTED]) + " s"


def _at_time(runs: Runs, time: float, purpose: str) -> np.ndarray:
    """Mark the runs within 1% of a time."""
    if time != np.inf:
        check_number(f"the time of the {purpose}", time, 0, strict=True)
    found = np.isclose(runs.time, time, rtol=SAME_TIME, atol=0)
    if not found.any():
        raise InputError(
            f"no sample at {exact(time)} s can be the {purpose}; the times are {_times_text(runs)}"
        )
    return found


def _single_time_states(runs: Runs, analysed: str | None) -> list[str]:
    """The other states that were labelled for one time only, as a control is."""
    labelled = runs.where(runs.time > 0)
    others = sorted(set(labelled.state) - {analysed})
    return [state for state in others if len(set(labelled.time[labelled.state == state])) == 1]


def full_control(
    runs: Runs, analysed: str | None, state: str | None, time: float | None
) -> tuple[np.ndarray, str]:
    """Mark the fully deuterated runs, perhaps none, and describe them.

    ``state`` and ``time`` are what the user named. ``analysed`` is None if the runs are a table of controls.
    """
    candidates = runs.time > 0
    if state is not None:
        state = choose("control state", state, runs.state)
        candidates &= runs.state == state
    if time is not None:
        chosen = candidates.copy()
        chosen[candidates] = _at_time(runs.where(candidates), time, "control")
        if analysed is None:
            choose("control state", None, runs.state[chosen])  # refuses several
        return chosen, f"{state or 'the samples'} at {exact(time)} s"
    marked = candidates & np.isinf(runs.time)
    if marked.any():
        return marked, state or "marked in the file"

    single = _single_time_states(runs, analysed)
    if state is None:
        named = [name for name in single if _FULLY_DEUTERATED.search(name)]
        if len(named) == 1:
            state = named[0]
            text = f"The state {state!r} was taken as the fully deuterated control, for its name."
            warn(note("hdx.control_by_name", text))
        elif analysed is not None and not named:
            return np.zeros_like(candidates), ""
        else:
            state = choose("control state", None, named or runs.state)
    chosen = candidates & (runs.state == state)
    if state not in single:
        raise InputError(
            f"the control {state!r} has no single time of its own; give the control's time, one of "
            f"{_times_text(runs.where(chosen))}"
        )
    return chosen, state


def control_hint(runs: Runs, analysed: str) -> str:
    """Point to states that could be the control."""
    single = [repr(name) for name in _single_time_states(runs, analysed)]
    return f" If {' or '.join(single)} is the control, name it." if single else ""


def zero_time_controls(runs: Runs) -> np.ndarray:
    """Mark the runs that were quenched as they were labelled: so marked, or at a nominal time like 0.06 s."""
    times = np.unique(runs.time[runs.is_time_point])
    if len(times) > 1 and times[0] < _TOKEN_TIME and times[1] > _TOKEN_GAP * times[0]:
        return runs.zero_control | (runs.time == times[0])
    return runs.zero_control


def zero_reference(runs: Runs, reference: str | float | None) -> np.ndarray:
    """Mark the runs that stand for no exchange."""
    if reference is None or reference == 0:
        return (runs.time == 0) & ~runs.zero_control
    if reference == "zero-time":
        found = zero_time_controls(runs)
        if not found.any():
            raise InputError("no zero-time control is marked; give its time or state as the reference")
        return found
    if not isinstance(reference, str):
        return _at_time(runs, reference, "reference")
    found = runs.state == choose("reference state", reference, runs.state)
    if len(np.unique(runs.time[found])) > 1:
        found &= (runs.time == 0) & ~runs.zero_control
    if not found.any():
        raise InputError(f"the reference {reference!r} has several times, and none of them is 0")
    return found


def prefer_state(runs: Runs, chosen: np.ndarray, state: str | None, size: int) -> np.ndarray:
    """Narrow ``chosen`` to the state's own runs, for the peptides that have any."""
    own = chosen & (runs.state == state)
    has_own = occurs(runs.peptide[own], size)
    return own | (chosen & ~has_own[runs.peptide])
