"""Choose a protein or a state by its name."""

from collections.abc import Iterable

from ..._core.errors import InputError, choices_text


class AmbiguousChoice(InputError):
    """A table has several of a ``kind``, such as "protein", "state" or "control state", and none was named."""

    kind: str


def choose(kind: str, given: str | None, found: Iterable[str]) -> str:
    """The one that was named, in any case and spacing, or else the only one."""
    names = sorted(set(found))
    if given is None:
        if len(names) > 1:
            error = AmbiguousChoice(f"there are several {kind}s; choose from {', '.join(map(repr, names))}")
            error.kind = kind
            raise error
        return names[0]
    if given in names:
        return given
    alike = [name for name in names if name.casefold().split() == str(given).casefold().split()]
    if len(alike) != 1:
        raise InputError(f"there is no {kind} {given!r}; {choices_text(given, names)}")
    return alike[0]
