"""Which of two labels means PPant."""

import re
from typing import Any

import numpy as np

from ..._core.checks import check_choice
from ..._core.flags import Flag
from .. import _flags

_POSITIVE = re.compile(r"p-?pant\w*|phosphopantethein\w*|holo|pos(itives?)?|yes|y|true|t|targets?|\+")
_NEGATIVE = re.compile(
    r"others?|neg(atives?)?|no|n|false|f|none|apo|unmodified|background|controls?|decoys?|-|(not?|non)[ _-]?p.*"
)


def positive_label(classes: np.ndarray, pos_label: Any = None) -> tuple[Any, list[Flag]]:
    """The positive one of two sorted classes, with a flag if the second had to be taken on trust."""
    first, second = labels = classes.tolist()
    if pos_label is not None:
        check_choice("pos_label", pos_label, labels)
        return labels[labels.index(pos_label)], []
    lead = _meaning(second) - _meaning(first)
    if lead == 0:
        return second, [_flags.unknown_positive(first, second)]
    return second if lead > 0 else first, []


def _meaning(label: Any) -> int:
    """1 if a label reads as positive, -1 if as negative, and else 0."""
    text = str(label).strip().lower()
    try:
        return 1 if float(text) > 0 else -1
    except ValueError:
        return 1 if _POSITIVE.fullmatch(text) else -1 if _NEGATIVE.fullmatch(text) else 0
