"""The flags of a result as summary.json lists them, and as the report and the terminal show them."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any

from .._core.flags import Flag, Level

FlagRecord = Mapping[str, Any]  # the fields of a Flag, and "headline": the labels of the numbers it concerns


@dataclass
class FlagGroup:
    """The flags of one kind."""

    code: str
    messages: list[str]


def concerns(flag: Flag, quantities: str | Sequence[str]) -> bool:
    """Whether the flag is about one of these quantities, or about the whole result."""
    names = [quantities] if isinstance(quantities, str) else quantities
    return not flag.about or any(name in flag.about for name in names)


def flag_records(flags: Sequence[Flag], quantities: Mapping[str, str | Sequence[str]]) -> list[FlagRecord]:
    """The flags, unsafe ones first, each with the headline numbers that it concerns."""
    return [
        flag.as_dict() | {"headline": [label for label, names in quantities.items() if concerns(flag, names)]}
        for flag in sorted(flags, key=lambda flag: flag.level != "unsafe")
    ]


def group_by_code(records: Sequence[FlagRecord], level: Level) -> list[FlagGroup]:
    groups: dict[str, FlagGroup] = {}
    for record in records:
        if record["level"] == level:
            group = groups.setdefault(record["code"], FlagGroup(record["code"], []))
            group.messages.append(record["message"])
    return list(groups.values())


def unsafe_codes(records: Sequence[FlagRecord], label: str) -> list[str]:
    """The codes of the unsafe flags that concern one headline number."""
    codes = (
        record["code"] for record in records if record["level"] == "unsafe" and label in record["headline"]
    )
    return list(dict.fromkeys(codes))


def headline_lines(summary: Mapping[str, Any]) -> list[str]:
    """A line for each headline number, with the codes of its unsafe flags beside it."""
    width = max(map(len, summary["headline_text"]), default=0)
    lines = []
    for label, text in summary["headline_text"].items():
        line = f"{label:<{width}}  {text}"
        codes = unsafe_codes(summary["flags"], label)
        lines.append(f"{line}  UNSAFE [{', '.join(codes)}]" if codes else line)
    return lines
