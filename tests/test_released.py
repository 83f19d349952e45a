"""A program written against a release keeps working. tests/released lists what each release made public."""

import inspect
import json
from importlib import import_module
from pathlib import Path

import pytest
import typer

from msml.cli import make_app

RELEASES = {
    path.stem: json.loads(path.read_text("utf-8"))
    for path in (Path(__file__).parent / "released").glob("*.json")
}
NAMES = [(release, name) for release, held in RELEASES.items() for name in held["names"]]
COMMANDS = [(release, name) for release, held in RELEASES.items() for name in held["commands"]]

# Defaults that were changed because the old one gave wrong results. A line is "function parameter" or
# "command option", and then the reason as a comment.
CORRECTED_DEFAULTS = {
    line.partition("#")[0].strip()
    for path in (Path(__file__).parent / "released" / "corrected").glob("*.txt")
    for line in path.read_text("utf-8").splitlines()
}


def check_parameters(name, function, released):
    """Each is written "name", "name=default", "keyword name=default", "*name" or "**name"."""
    now = {
        key: each
        for key, each in inspect.signature(function).parameters.items()
        if key not in ("self", "cls")
    }
    known = set()
    for position, text in enumerate(released):
        declared, has_default, default = text.partition("=")
        key = declared.removeprefix("keyword ").lstrip("*")
        known.add(key)
        assert key in now, f"{name} lost {key}"
        if not declared.startswith(("keyword ", "*")):
            assert list(now).index(key) == position, f"{name} moved {key}"
            assert now[key].kind == now[key].POSITIONAL_OR_KEYWORD
        if has_default and f"{name} {key}" not in CORRECTED_DEFAULTS:
            assert repr(now[key].default) == default, f"{name} changed the default of {key}"
    for key in now.keys() - known:
        variadic = now[key].kind in (now[key].VAR_POSITIONAL, now[key].VAR_KEYWORD)
        assert variadic or now[key].default is not now[key].empty, f"{name} now requires {key}"


@pytest.mark.parametrize(("release", "name"), NAMES)
def test_public_names_and_their_arguments(release, name):
    released = RELEASES[release]["names"][name]
    package, _, short_name = name.rpartition(".")
    public = getattr(import_module(package), short_name)
    assert short_name in import_module(package).__all__
    assert getattr(import_module(released["module"]), short_name) is public  # where a pickle looks for it
    if released["parameters"] is not None:
        check_parameters(short_name, public, released["parameters"])
    for member, parameters in released.get("members", {}).items():
        assert hasattr(public, member), f"{name} lost {member}"
        if parameters is not None:
            check_parameters(f"{short_name}.{member}", getattr(public, member), parameters)


@pytest.mark.parametrize(("release", "name"), COMMANDS)
def test_commands_and_their_options(release, name):
    command = typer.main.get_command(make_app())
    for word in name.split()[1:]:
        command = command.commands[word]
    now = {}
    for parameter in command.params:
        is_option = parameter.param_type_name == "option"
        now |= dict.fromkeys(
            [*parameter.opts, *parameter.secondary_opts] if is_option else ["arguments"], parameter
        )
    released = RELEASES[release]["commands"][name]
    required = set()
    for spellings, option in released.items():
        for spelling in spellings.split():
            parameter = now[spelling]
            assert bool(getattr(parameter, "is_flag", False)) == option["flag"], spelling
            assert parameter.multiple or parameter.nargs == -1 or not option["multiple"], spelling
            if f"{name} {spelling}" not in CORRECTED_DEFAULTS:
                assert (None if parameter.default is None else str(parameter.default)) == option["default"], (
                    spelling
                )
            if option["required"]:
                required.add(parameter.name)
    assert {parameter.name for parameter in command.params if parameter.required} <= required
