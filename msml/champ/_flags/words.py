"""What the messages of the flags share."""

from collections.abc import Sequence

# In a flag's `about`: the abundances, and all that is read off them. A condition goes by its parameter.
ABUNDANCES = "abundances"

_MOST_NAMED = 4


def some(names: Sequence[str]) -> str:
    """List the first few names, and count the rest."""
    named = ", ".join(names[:_MOST_NAMED])
    return named if len(names) <= _MOST_NAMED else f"{named} and {len(names) - _MOST_NAMED} more"
