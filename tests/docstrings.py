"""What the docstrings of the public names lack, by numpydoc's checks and three of our own.

python tests/docstrings.py [PACKAGE ...]        for example: msml msml.hdx
"""

import dataclasses
import inspect
import re
import sys
from importlib import import_module

from numpydoc.docscrape import NumpyDocString
from numpydoc.validate import validate

from msml._core.estimator import Estimator
from msml._core.registry import METHODS

PACKAGES = [
    "msml",
    *(f"msml.{method.name}" for method in METHODS),
    "msml.io",
    "msml.report",
    "msml.datasets",
    "msml.tuning",
]
NOT_ASKED = {
    "GL01",  # a summary may follow the opening quotes
    "GL02",  # and the closing quotes may follow it
    "ES01",  # an extended summary,
    "SA01",  # See Also
    "EX01",  # and Examples are optional
    "SS05",  # a summary may be a noun, even one that ends in s
    "RT02",  # a single result may have a name
    "PR06",  # a type may be given in words
    "PR08",  # a description may start with a name or with m/z
    "RT04",
    "SS02",
    "PR09",  # and end with a list or a formula
    "RT05",
    "PR01",  # _parameter_faults asks this, and lets a result describe its fields as attributes
}


def own_names(package):
    """A package's ``__all__``, without the estimators that ``msml`` itself offers for short."""
    shortcuts = {name for method in METHODS for name in method.exports} if package == "msml" else set()
    return sorted(set(import_module(package).__all__) - shortcuts)


def public_names(package):
    """Each public name of a package with its object, and the same for the members of its classes."""
    for name in own_names(package):
        item = getattr(import_module(package), name)
        yield f"{package}.{name}", item
        if inspect.isclass(item):
            yield from ((f"{package}.{name}.{member}", getattr(item, member)) for member in own_members(item))


def own_members(cls):
    """The names of the public methods and properties of a class, without those that other libraries give it."""
    for name, member in inspect.getmembers(cls):
        function = member.fget if isinstance(member, property) else getattr(member, "func", member)
        is_ours = inspect.isroutine(function) and (getattr(function, "__module__", "") or "").startswith(
            "msml"
        )
        if is_ours and not name.startswith("_"):
            yield name


def faults(name, item):
    """What one docstring lacks, as sentences."""
    errors = [(code, text) for code, text in validate(name)["errors"] if code not in NOT_ASKED]
    if not callable(item):  # a property needs only a summary
        return [text for code, text in errors if code.startswith(("GL", "SS"))]
    sections = NumpyDocString(inspect.getdoc(item) or "")
    return (
        [text for _, text in errors] + _parameter_faults(item, sections) + _estimator_faults(item, sections)
    )


def _parameter_faults(item, sections):
    """Every parameter is described, with its default. The fields of a result may stand under Attributes."""
    try:
        parameters = inspect.signature(item).parameters.values()
    except ValueError:  # an exception class that takes Python's own arguments
        return []
    is_record = dataclasses.is_dataclass(item) or hasattr(item, "_fields")
    entries = sections["Parameters"] + sections["Other Parameters"]
    entries += sections["Attributes"] if is_record else []
    types = {name.strip(" *\\"): entry.type for entry in entries for name in entry.name.split(",")}
    found = []
    for parameter in parameters:
        if parameter.name == "self" or parameter.name.startswith("_"):
            continue
        has_default = parameter.default is not parameter.empty and not is_record
        if parameter.name not in types:
            found.append(f"Parameter {parameter.name!r} is not described")
        elif has_default and not re.search("default|optional|[Ii]gnored", types[parameter.name]):
            found.append(f"The type of {parameter.name!r} does not end in ', default=...' or ', optional'")
    return found


def _estimator_faults(item, sections):
    if not (inspect.isclass(item) and issubclass(item, Estimator)):
        return []
    return [f"No section {title}" for title in ("Attributes", "References") if not sections[title]]


def package_faults(package):
    """One line for each fault in a package."""
    return [f"{name}: {fault}" for name, item in public_names(package) for fault in faults(name, item)]


if __name__ == "__main__":
    lines = [line for package in sys.argv[1:] or PACKAGES for line in package_faults(package)]
    print("\n".join([*lines, f"{len(lines)} faults"]))
    sys.exit(bool(lines))
