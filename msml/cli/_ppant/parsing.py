"""Read modifications, tolerances and classifiers as the command line writes them."""

import ast
import re
from collections.abc import Sequence
from fnmatch import fnmatchcase
from pathlib import Path
from typing import Any

from ..._core.errors import InputError
from ..._core.masses import formula_mass

SVM = "SVM"
_WORDS = {"none": None, "true": True, "false": False}
_RESIDUE_NAME = re.compile(
    "ALA|ARG|AS[NP]|CYS|GL[NUY]|HIS|ILE|LEU|LYS|MET|PHE|PRO|SER|THR|TRP|TYR|VAL|.*TERM.*"
)


def parse_fixed(texts: Sequence[str]) -> dict[str, float]:
    """Cysteine stays alkylated beside other modifications, unless it is named or they include "none"."""
    masses = {} if "none" in map(str.lower, texts) else {"C": formula_mass("C2H3NO")}
    masses |= parse_modifications(texts)
    return {where: mass for where, mass in masses.items() if mass}


def parse_modifications(texts: Sequence[str]) -> dict[str, float]:
    masses: dict[str, float] = {}
    for text in texts:
        if text.lower() == "none":
            continue
        residues, _, mass = text.partition("=")
        places = _places(residues.strip())
        if not places or not re.fullmatch(r"[+-]?\d*[.,]?\d+", mass.strip()):
            raise InputError(
                "write a modification as M=15.9949, STY=79.9663 or nterm=42.0106, with one-letter codes "
                f"in capitals, not {text!r}"
            )
        for where in places:
            if where in masses:
                raise InputError(f"{where} is given two modifications of one kind; it can have one")
            masses[where] = float(mass.replace(",", "."))
    return masses


def _places(residues: str) -> list[str]:
    """The residues of "STY"; none for a word such as "Met" or "cterm", whose letters are residues too."""
    if re.fullmatch(r"(?i)n-?term", residues):
        return ["nterm"]
    is_word = _RESIDUE_NAME.fullmatch(residues) or (len(residues) > 1 and not residues.isupper())
    return [] if is_word or not residues.isalpha() else list(residues.upper())


def parse_masses(option: str, text: str) -> tuple[float, ...]:
    """The numbers of "204.087,366.14"."""
    parts = re.split(r"[,;\s]+", text.strip())
    if not all(re.fullmatch(r"\d+\.?\d*", part) for part in parts) or ("," in text and "." not in text):
        raise InputError(
            f"write {option} as masses with a decimal point, such as 97.977,79.966, not {text!r}"
        )
    return tuple(map(float, parts))


def find_group(run: Path, texts: Sequence[str]) -> str:
    """The NAME of the one NAME=PATTERN that a run's file name fits, with or without its ending."""
    names = set()
    for text in texts:
        name, _, pattern = (part.strip() for part in text.partition("="))
        if not (name and pattern):
            raise InputError(f"write --group as NAME=PATTERN, such as probe=P_*, not {text!r}")
        if any(fnmatchcase(run.name.lower(), pattern.lower() + ending) for ending in ("", ".*")):
            names.add(name)
    if len(names) != 1:
        raise InputError(
            f"its name must fit one --group, and fits {' and '.join(sorted(names)) or 'none'}", run
        )
    return names.pop()


def parse_tolerance(text: str) -> tuple[float, str]:
    """The number and the unit of "2.5Da" or "20ppm"."""
    match = re.fullmatch(r"\s*(\d+\.?\d*|\.\d+)\s*(da|ppm)", text.lower())
    if not match:
        raise InputError(f"write the precursor tolerance with its unit, as 2.5Da or 20ppm, not {text!r}")
    number, unit = match.groups()
    return float(number), "Da" if unit == "da" else "ppm"


def parse_classifiers(texts: Sequence[str]) -> dict[str, Any]:
    """Each classifier by its text, in the given order. The SVM, which is None, is always among them."""
    classifiers: dict[str, Any] = {}
    for text in map(str.strip, [*texts, SVM]):
        if text.upper() == SVM:
            classifiers[SVM] = None
            continue
        try:
            classifiers[text] = _classifier(ast.parse(text, mode="eval").body)
        except InputError:
            raise
        except (SyntaxError, TypeError, ValueError) as error:
            raise InputError(
                f"write --classifier as NAME or 'NAME(parameter=value, ...)'; {text!r} fails with: {error}"
            ) from None
    return classifiers


def _classifier(node: ast.expr) -> Any:
    """The text looks like Python, but is only read: nothing but a classifier of scikit-learn is called."""
    from ..._core.checks import check_choice
    from ..._core.classifiers import sklearn_classifiers

    call = node if isinstance(node, ast.Call) else ast.Call(node, [], [])
    if not isinstance(call.func, ast.Name):
        raise ValueError("it does not begin with a name")
    check_choice("--classifier", call.func.id, sklearn_classifiers())
    parameters = {str(keyword.arg): _value(keyword.value) for keyword in call.keywords}
    return sklearn_classifiers()[call.func.id](*map(_value, call.args), **parameters)


def _value(node: ast.expr) -> Any:
    if isinstance(node, ast.Call):
        return _classifier(node)
    if isinstance(node, ast.Name):  # text needs no quotes, which a shell would take away
        return _WORDS.get(node.id.lower(), node.id)
    if isinstance(node, ast.List | ast.Tuple):
        return (list if isinstance(node, ast.List) else tuple)(map(_value, node.elts))
    return ast.literal_eval(node)
