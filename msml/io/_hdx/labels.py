"""What the labels over a column of a published table say: its time, state, replicate and quantity."""

import re
from typing import NamedTuple

from ..._core.units import SECONDS
from .._numbers import is_number
from .._tables import key
from .common import FULL, UNDEUTERATED


def _words(pattern: str) -> re.Pattern[str]:
    return re.compile(rf"(?<![^\W_])(?:{pattern})(?![^\W_])", re.IGNORECASE)


_UNITS = "|".join(unit for unit in SECONDS if unit not in ("m", "d"))  # alone, M is molar and D deuterium
_TIME = _words(rf"(?<!\^)(?<!\d:)(?:[txd]\s*=?\s*)?(\.\d+|\d+(?:[.,]\d+)?)\s*\(?({_UNITS}|(?-i:[md]))")
_UNIT = re.compile(rf"(?:[(\[/,]|\bin)\s*({_UNITS})\b", re.IGNORECASE)
_CONTROL = _words(r"fd|maxd|dmax|full[- ]?d|fully deuterated")
_CORRECTED = re.compile(r"%|/|percent|frac|correct|norm|rel", re.IGNORECASE)  # as in "D/Dmax at 10 s"
_REPLICATE = _words(r"(?:rep(?:licate|eat)?|run|exp(?:eriment)?)[\s.#]*(\d+)|[r#](\d)")
_SPREAD = _words(r"s\.?d\.?|std|std?\.? ?dev\.?|standard deviation|±|\+/-")
_MEAN = _words(r"mean|average|avg|ave")
_QUANTITY = _words(r"uptake|deut(?:erium|eration|erons)?|incorporation|exchange|#?d|(?-i:Da|da)|daltons?")
DALTONS = _words(r"#?d|da|daltons?")
_PERCENT = re.compile(r"%\s*(?:d\b|deut|uptake|exch)|(?<![\d\s])\s*%|^%|percent\w*", re.IGNORECASE)
_FRACTION = _words(r"frac(?:tion(?:al)?)?|rfu")
_FILLER = _words(r"rel(?:ative)?|abs(?:olute)?|hdx|time(?: ?points?)?|exposure|labell?ing|error|level|at|of")
# Columns that stand among the uptakes, and hold something else.
_OTHER = _words(
    r"rt|retention|score|conf(?:idence)?|mass|mhp|mh|m/z|cent(?:er|re|roid)|charge|z|intensity|n|se|sem|ci|cv|rsd"
    r"|diff\w*|delta|[pq][- ]?val\w*|t-?test|sum|total|theor\w*|max\w*[\W_]*uptake|back[\W_]*ex\w*"
)


class Label(NamedTuple):
    time: str  # as a cell of a time column would give it; "" if there is none
    state: str
    replicate: str
    unit: str  # "Da", "%" or "fraction"
    is_spread: bool
    is_mean: bool
    names_uptake: bool
    number: str  # a bare one that is no time, and so a replicate or a state
    has_several_times: bool


def read_label(cells: list[str], has_time_column: bool) -> Label | None:
    """Read a column's labels, from the top down; None if it holds neither uptake nor its SD."""
    numbers = [cell for cell in cells if is_number(cell)]
    named = {cell: time for cell in cells if (time := _named_time(cell))}
    text = " | ".join(cell for cell in cells if cell not in numbers and cell not in named).replace("_", " ")
    time = next(iter(named.values()), "")
    times = list(dict.fromkeys(f"{value} {unit.lower()}" for value, unit in _TIME.findall(text)))
    if not time and _CONTROL.search(text) and not (times and _CORRECTED.search(text)):
        time = "FD"
    elif not time and times:
        time = times[0]
    elif not time and numbers and not has_time_column:
        unit = _UNIT.search(text)
        time = f"{numbers.pop(0)} {unit[1].lower() if unit else ''}".strip()
    text = _UNIT.sub(" ", _CONTROL.sub(" ", _TIME.sub(" ", text)))
    is_spread = bool(_SPREAD.search(text))
    if _OTHER.search(text) or re.search("[Δ∆]", text) or ("error" in text.lower() and not is_spread):
        return None

    found = _REPLICATE.search(text)
    replicate = (found[1] or found[2]) if found else ""
    rest = _PERCENT.sub(" ", text)
    for pattern in (_REPLICATE, _SPREAD, _MEAN, _FRACTION, _QUANTITY, _FILLER):
        rest = pattern.sub(" ", rest)
    state = _tidy(rest)
    if state.isdecimal() and not numbers:  # as in "Uptake 2"
        state, numbers = "", [state]
    *above, number = numbers or [""]
    unit_name = "%" if _PERCENT.search(text) else "fraction" if _FRACTION.search(text) else "Da"
    names_uptake = bool(_QUANTITY.search(text)) or unit_name != "Da"
    return Label(
        time,
        " ".join([state, *above]).strip(),
        replicate,
        unit_name,
        is_spread,
        is_mean=bool(_MEAN.search(text)),
        names_uptake=names_uptake,
        number=number,
        has_several_times=len(times) > 1 and time != "FD",
    )


def _named_time(cell: str) -> str:
    """The time that a whole cell stands for, if it names a control."""
    if FULL.fullmatch(key(cell)) and not re.search("uptake", cell, re.IGNORECASE):
        return "FD"
    return "0" if UNDEUTERATED.fullmatch(key(cell)) else ""


def _tidy(text: str) -> str:
    """What is left of a label, without empty brackets and the marks that joined its parts."""
    text = re.sub(r"[(\[][\s,]*[)\]]|\|", " ", text)
    words = [word for word in text.split() if word.strip("-–:,;./()[]#=")]
    text = " ".join(words).strip("-–:,;. ")
    return text[1:-1] if text.startswith("(") and text.endswith(")") else text
