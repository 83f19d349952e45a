"""Print what the installed msml makes public, for test_released.py. Run it on the commit that is released:

python tests/released/record.py > tests/released/COMMIT.json
"""

import inspect
import json
import pkgutil
from importlib import import_module

import typer

import msml
from msml.cli import make_app


def parameters(function):
    try:
        signature = inspect.signature(function)
    except ValueError:  # that of a built-in base
        return None
    listed = []
    for name, each in signature.parameters.items():
        marks = {each.KEYWORD_ONLY: "keyword ", each.VAR_POSITIONAL: "*", each.VAR_KEYWORD: "**"}
        if name not in ("self", "cls"):
            default = "" if each.default is each.empty else f"={each.default!r}"
            listed.append(marks.get(each.kind, "") + name + default)
    return listed


def members(cls):
    """The public methods and properties that msml itself gives a class."""
    own = [base for base in cls.__mro__ if base.__module__.startswith("msml")]
    names = sorted({name for base in own for name in vars(base) if not name.startswith("_")})
    found = {name: getattr(cls, name) for name in names if not name.endswith("_request")}
    return {name: parameters(member) if callable(member) else None for name, member in found.items()}


def public_names():
    packages = [each.name for each in pkgutil.iter_modules(msml.__path__, "msml.") if "._" not in each.name]
    for package in ["msml", *packages]:
        for name in getattr(import_module(package), "__all__", []):
            item = getattr(import_module(package), name)
            entry = {"module": item.__module__, "parameters": parameters(item)}
            yield f"{package}.{name}", entry | ({"members": members(item)} if inspect.isclass(item) else {})


def commands(command, name):
    if hasattr(command, "commands"):
        for word, inner in command.commands.items():
            yield from commands(inner, f"{name} {word}")
        return
    options = {}
    for each in command.params:
        spellings = (
            " ".join([*each.opts, *each.secondary_opts]) if each.param_type_name == "option" else "arguments"
        )
        options[spellings] = {
            "flag": bool(getattr(each, "is_flag", False)),
            "multiple": bool(each.multiple or each.nargs == -1),
            "default": None if each.default is None else str(each.default),
            "required": each.required,
        }
    yield name, options


def section(title, entries):
    lines = ",\n".join(f"  {json.dumps(name)}: {json.dumps(entry)}" for name, entry in entries)
    return f' "{title}": {{\n{lines}\n }}'


if __name__ == "__main__":
    root = typer.main.get_command(make_app())
    print(
        "{",
        section("names", public_names()) + ",",
        section("commands", commands(root, "msml")),
        "}",
        sep="\n",
    )
