"""Spell out the characters that a stream's encoding lacks, as a Windows pipe lacks Δ."""

import re
import unicodedata

_SYMBOLS = {
    "∞": "infinity",
    "≥": ">=",
    "≤": "<=",
    "→": "->",
    "⇌": "<=>",
    "≈": "~",
    "±": "+/-",
    "×": "x",
    "°": "deg",
}
_SYMBOLS |= {"µ": "u", "−": "-", "–": "-", "′": "'", "·": "."}
_EXPONENT_OR_CHARACTER = re.compile("[⁺⁻⁰¹²³⁴⁵⁶⁷⁸⁹]+|[^\0-\x7f]")


def encodable(text: str, encoding: str | None) -> str:
    """Text that the encoding can hold, and that still says the same.

    >>> encodable("ΔH 3 × 10⁻¹² µM", "cp1252")
    'DeltaH 3 × 10^-12 µM'
    """

    def spell(match: re.Match[str]) -> str:
        try:
            match[0].encode(encoding or "utf-8")
        except UnicodeError:
            return _in_ascii(match[0])
        return match[0]

    return _EXPONENT_OR_CHARACTER.sub(spell, text)


def _in_ascii(text: str) -> str:
    name = unicodedata.name(text[0], "")
    if text in _SYMBOLS:
        return _SYMBOLS[text]
    if name.startswith("SUPERSCRIPT"):
        return "^" + unicodedata.normalize("NFKC", text).replace("−", "-")
    if letter := re.fullmatch(r"GREEK (SMALL|CAPITAL) LETTER (\w+)", name):
        return letter[2].lower() if letter[1] == "SMALL" else letter[2].capitalize()
    without_accents = unicodedata.normalize("NFKD", text).encode("ascii", "ignore")
    return (without_accents or text.encode("ascii", "backslashreplace")).decode()
