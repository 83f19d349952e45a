"""Choose the runs that stand for 0% and for 100% exchange."""

import re
from collections.abc import Iterable

import numpy as np

from .._core.checks import check_number
from .._core.errors import InputError, choices_text
from .._core.flags import warn
from ._replicates import Runs

_FULLY_DEUTERATED = re.compile(
    r"(full|total|max)\w*[\W_]*(deut|d\b)|(?<![a-z])(fd|dmax|maxd)(?![a-z])|\b100 ?%", re.IGNORECASE
)
_SAME_TIME = 0.01  # DynamX writes 10 s as 0.167 min


def choose(kind: str, given: str | None, found: Iterable[str]) -> str:
    """The protein or state that was named, or the only one."""
    names = sorted(set(found))
    if given is None:
        if len(names) > 1:
            raise InputError(f"there are several {kind}s; choose from {', '.join(map(repr, names))}")
        return names[0]
    if given in names:
        return given
    alike = [name for name in names if name.casefold().split() == str(given).casefold().split()]
    if len(alike) != 1:
        raise InputError(f"there is no {kind} {given!r}; {choices_text(given, names)}")
    return alike[0]


def _times_text(runs: Runs) -> str:
    return ", ".join(f"{time:g}" for time in np.unique(runs.time[runs.time > 0])[:30]) + " s"


def at_time(runs: Runs, time: float, purpose: str) -> np.ndarray:
    """Mark the runs within 1% of a time."""
    if time != np.inf:
        check_number(f"the time of the {purpose}", time, 0, strict=True)
    found = np.isclose(runs.time, time, rtol=_SAME_TIME, atol=0)
    if not found.any():
        raise InputError(f"no sample at {time:g} s can be the {purpose}; the times are {_times_text(runs)}")
    return found


def _single_time_states(runs: Runs) -> list[str]:
    labelled = runs.time > 0
    states = sorted(set(runs.state[labelled]))
    return [state for state in states if len(np.unique(runs.time[labelled & (runs.state == state)])) == 1]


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
        chosen[candidates] = at_time(runs.where(candidates), time, "control")
        if analysed is None:
            choose("control state", None, runs.state[chosen])
        return chosen, f"{state or 'the samples'} at {time:g} s"
    if (marked := candidates & np.isinf(runs.time)).any():
        return marked, state or "marked in the file"

    single = [name for name in _single_time_states(runs) if name != analysed]
    if state is None:
        named = [name for name in single if _FULLY_DEUTERATED.search(name)]
        if len(named) == 1:
            state = named[0]
            warn(f"The state {state!r} was taken as the fully deuterated control, for its name.")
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
    single = [repr(name) for name in _single_time_states(runs) if name != analysed]
    return f" If {' or '.join(single)} is the control, name it." if single else ""


def zero_time_controls(runs: Runs) -> np.ndarray:
    """Mark the runs that were quenched as they were labelled: so marked, or at a token time like 0.06 s."""
    times = np.unique(runs.time[(runs.time > 0) & np.isfinite(runs.time)])
    if len(times) > 1 and times[0] < 0.1 and times[1] > 40 * times[0]:
        return runs.zero_control | (runs.time == times[0])
    return runs.zero_control


def zero_reference(runs: Runs, reference: str | float | None) -> np.ndarray:
    """Mark the runs that stand for no exchange."""
    if reference is None or reference == 0:
        return (runs.time == 0) & ~runs.zero_control
    if reference == "zero-time":
        if not (found := zero_time_controls(runs)).any():
            raise InputError("no zero-time control is marked; give its time or state as the reference")
        return found
    if not isinstance(reference, str):
        return at_time(runs, reference, "reference")
    found = runs.state == choose("reference state", reference, runs.state)
    if len(np.unique(runs.time[found])) > 1:
        found &= (runs.time == 0) & ~runs.zero_control
    if not found.any():
        raise InputError(f"the reference {reference!r} has several times, and none of them is 0")
    return found


def prefer_state(runs: Runs, chosen: np.ndarray, state: str | None, size: int) -> np.ndarray:
    """Narrow ``chosen`` to the state's own runs, for the peptides that have any."""
    own = chosen & (runs.state == state)
    return own | (chosen & (np.bincount(runs.peptide, own, size) == 0)[runs.peptide])
