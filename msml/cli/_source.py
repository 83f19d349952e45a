"""Python source for values and calls. Text from a user only ever becomes a string literal."""

import inspect
import math
import sys
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from importlib import import_module
from numbers import Integral, Real
from pathlib import PurePath
from typing import Any

_WIDTH = 100
_INDENT = "    "


@dataclass(frozen=True)
class Code:
    """An expression: its start and, if it has brackets, what they hold and how they close."""

    start: str
    items: Sequence["Code"] = ()
    end: str = ""

    def after(self, text: str) -> "Code":
        return Code(text + self.start, self.items, self.end)

    def text(self, indent: str = "") -> str:
        """On one line if that fits, or else with one item per line."""
        line = self.one_line()
        if len(indent + line) <= _WIDTH or not self.items:
            return line
        inner = indent + _INDENT
        items = "".join(f"{inner}{item.text(inner)},\n" for item in self.items)
        return f"{self.start}\n{items}{indent}{self.end.removeprefix(',')}"

    def one_line(self) -> str:
        return self.start + ", ".join(item.one_line() for item in self.items) + self.end


@dataclass
class Source:
    """Writes expressions, and keeps the imports and the variables that they need."""

    imports: set[tuple[str, str]] = field(default_factory=set)  # module and name
    _variables: list[tuple[Any, str]] = field(default_factory=list)

    def bind(self, value: Any, expression: str) -> None:
        """From now on, write ``value`` as ``expression``; whatever that meant before is forgotten."""
        self._variables = [(held, name) for held, name in self._variables if name.split(".")[0] != expression]
        is_shared = value is None or isinstance(value, str | Real) or (isinstance(value, tuple) and not value)
        if not is_shared:  # such an object may stand for other values too
            self._variables.append((value, expression))

    def variable(self, value: Any) -> str | None:
        for held, name in reversed(self._variables):
            if held is value or (
                isinstance(held, PurePath) and isinstance(value, PurePath) and held == value
            ):
                return name
        return None

    def value(self, value: Any) -> Code:
        if name := self.variable(value):
            return Code(name)
        if value is None or isinstance(value, bool | range):
            return Code(repr(value))
        if isinstance(value, str | PurePath):
            return Code(string(value))
        if isinstance(value, Integral):
            return Code(repr(int(value)))
        if isinstance(value, Real):
            return Code(repr(float(value)) if math.isfinite(value) else f'float("{float(value)}")')
        if isinstance(value, Mapping):
            items = [self.value(item).after(f"{self.value(key).text()}: ") for key, item in value.items()]
            return Code("{", items, "}")
        if isinstance(value, list):
            return Code("[", [self.value(item) for item in value], "]")
        if isinstance(value, tuple):
            return Code("(", [self.value(item) for item in value], ",)" if len(value) == 1 else ")")
        if inspect.isclass(value) or inspect.isfunction(value):
            return Code(self._imported(value))
        return self._constructor(value)

    def call(self, function: Callable[..., Any], args: Sequence[Any], kwargs: Mapping[str, Any]) -> Code:
        """Keywords that have their default value are left out."""
        if inspect.ismethod(function):
            name = f"{self.value(function.__self__).text()}.{function.__name__}"
        else:
            name = self._imported(function)
        parameters = inspect.signature(function).parameters
        keywords = [
            self.value(value).after(f"{key}=")
            for key, value in kwargs.items()
            if key not in parameters or not _is_default(value, parameters[key].default)
        ]
        return Code(f"{name}(", [*map(self.value, args), *keywords], ")")

    def _constructor(self, value: Any) -> Code:
        """An unfitted estimator or a splitter, whose attributes are its parameters."""
        from sklearn.pipeline import Pipeline, make_pipeline

        if isinstance(value, Pipeline) and make_pipeline(*value).steps == value.steps:
            return self.call(make_pipeline, list(value), {})
        names = inspect.signature(type(value)).parameters
        if any(name.endswith("_") for name in vars(value)) or not all(hasattr(value, name) for name in names):
            raise TypeError(f"this {type(value).__name__} is neither new nor the result of an earlier call")
        return self.call(type(value), (), {name: getattr(value, name) for name in names})

    def _imported(self, item: Any) -> str:
        self.imports.add((_public_module(item), item.__name__))
        return item.__name__


def string(value: str | PurePath) -> str:
    """A literal, in double quotes where it can be. A path is made absolute, so that it holds in any folder."""
    text = str(value.absolute() if hasattr(value, "absolute") else value)
    literal = repr(text)
    return literal if '"' in text else f'"{literal[1:-1]}"'


def import_lines(imports: set[tuple[str, str]]) -> list[str]:
    """One line per module, with a blank line between the standard library, other libraries and msml."""

    def section(module: str) -> int:
        package = module.partition(".")[0]
        return 0 if package in sys.stdlib_module_names else 2 if package == "msml" else 1

    lines: list[str] = []
    modules = sorted({module for module, _ in imports}, key=lambda module: (section(module), module))
    for position, module in enumerate(modules):
        if position and section(module) != section(modules[position - 1]):
            lines.append("")
        names = sorted(name for each, name in imports if each == module)
        lines.append(f"from {module} import {', '.join(names)}")
    return lines


def _is_default(value: Any, default: Any) -> bool:
    are_numbers = all(isinstance(each, Real) and not isinstance(each, bool) for each in (value, default))
    return (are_numbers or type(value) is type(default)) and bool(value == default)


def _public_module(item: Any) -> str:
    """The shortest module that offers a function or class as public."""
    parts = item.__module__.split(".")
    modules = [".".join(parts[:length]) for length in range(1, len(parts) + 1)]
    if parts[0] == "msml":  # a package may offer what lies in the core
        modules = [*modules[:2], "msml.io", "msml.tuning"]
    for name in modules:
        module = import_module(name)
        is_listed = item.__name__ in getattr(module, "__all__", dir(module))
        if "._" not in name and is_listed and getattr(module, item.__name__) is item:
            return name
    raise TypeError(f"{item.__name__} is not public, so analysis.py cannot call it")
