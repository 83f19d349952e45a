"""Write docs/reference/commands.md from the commands' help texts. A test checks that the page is current.

python docs/_site/command_reference.py
"""

import re
from pathlib import Path

import typer

from msml.cli import make_app

PAGE = Path(__file__).parents[1] / "reference" / "commands.md"
HEAD = """# Commands and options

This page is generated from the commands' `--help`, by `python docs/_site/command_reference.py`.
"""
# Most commands have these, so they are listed once.
COMMON = ("track", "report", "jobs", "scheduler", "force")


def commands(command, name="msml"):
    if hasattr(command, "commands"):
        for word, inner in command.commands.items():
            yield from commands(inner, f"{name} {word}")
    else:
        yield name, command


def row(parameter):
    is_option = parameter.param_type_name == "option"
    names = [*parameter.opts, *parameter.secondary_opts] if is_option else [parameter.name.upper()]
    text, _, stated = (parameter.help or "").partition("[default: ")
    if parameter.required:
        default = "required"
    elif stated:
        default = stated.removesuffix("]")
    elif parameter.secondary_opts:
        default = f"`{parameter.opts[0] if parameter.default else parameter.secondary_opts[0]}`"
    else:
        default = "" if parameter.default is None or parameter.default is False else f"`{parameter.default}`"
    text = re.sub(r"([|<*_\\])", r"\\\1", " ".join(text.split()))
    return f"| {', '.join(f'`{name}`' for name in names)} | {default} | {text} |"


def table(rows):
    return "\n".join(["| Option | Default | Meaning |", "|---|---|---|", *rows]) + "\n"


def page_text():
    found = dict(commands(typer.main.get_command(make_app())))
    common = {each.name: row(each) for each in found["msml kd"].params if each.name in COMMON}
    parts = [HEAD, "## Options of all analyses\n", table(common.values())]
    for name, command in found.items():
        rows = [row(each) for each in command.params if row(each) != common.get(each.name)]
        parts += [f"## {name}\n", " ".join(command.help.split()) + "\n", table(rows)]
    return "\n".join(parts)


if __name__ == "__main__":
    PAGE.write_text(page_text(), "utf-8", newline="\n")
