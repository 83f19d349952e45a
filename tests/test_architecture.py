import ast
import re
import subprocess
import sys
from functools import cache
from graphlib import TopologicalSorter
from importlib import import_module
from importlib.util import resolve_name
from pathlib import Path
from types import ModuleType

import pytest

import msml
from msml._core import registry
from msml._core.plotting import Display

PACKAGE = Path(msml.__file__).parent
METHODS = {method.name for method in registry.METHODS}
NATIVE = {"native"}  # a method on which two others build
MAY_IMPORT = {
    "cli": {"report", "tuning", "datasets", "io", *METHODS},
    "report": {"datasets", "io", *METHODS},
    "tuning": {"datasets", "io", *METHODS},
    "datasets": {"io", *METHODS},
    **{method: set() for method in METHODS | NATIVE},
    "binding": NATIVE,
    "champ": NATIVE,
    "hdx": {"io"},  # a control may be given as a path
    "io": set(),
    "common": set(),
}


def layer(module):
    parts = module.split(".")
    return parts[1] if len(parts) > 1 and parts[1] in MAY_IMPORT else "common"


@cache
def imports(path):
    package = ".".join(path.relative_to(PACKAGE.parent).parts[:-1])
    names = []
    for node in ast.walk(ast.parse(path.read_text("utf-8"))):
        if isinstance(node, ast.Import):
            names += [alias.name for alias in node.names]
        elif isinstance(node, ast.ImportFrom):
            base = resolve_name("." * node.level + (node.module or ""), package)
            names += [f"{base}.{alias.name}" for alias in node.names]
    return names


MODULES = {
    ".".join(path.relative_to(PACKAGE.parent).with_suffix("").parts).removesuffix(".__init__"): path
    for path in PACKAGE.rglob("*.py")
}


def imported_modules(module):
    """The modules of msml that a module imports, also inside functions and for types alone."""
    names = {name if name in MODULES else name.rpartition(".")[0] for name in imports(MODULES[module])}
    return names & MODULES.keys()


def test_no_import_runs_in_a_circle():
    order = TopologicalSorter({module: imported_modules(module) for module in MODULES}).static_order()
    assert set(order) == set(MODULES)


def own_method(module):
    """The method of which a module such as msml.report._hdx.figures is a part."""
    return next((part.lstrip("_") for part in module.split(".")[2:] if part.lstrip("_") in METHODS), None)


def test_only_a_methods_own_parts_reach_into_it():
    reaching_in = [
        (module, imported)
        for module in MODULES
        for imported in imported_modules(module)
        if layer(module) in ("report", "tuning")
        and layer(imported) in METHODS - NATIVE
        and imported.count(".") > 1
        and layer(imported) != own_method(module)
    ]
    assert reaching_in == []


def test_the_commands_use_only_public_names():
    """Only the runner that all commands share also uses the private parts of the reports: it writes the folders."""
    runner = {f"msml.cli._{name}" for name in ("batch", "console", "demo", "run", "task")}
    private = []
    for module, path in MODULES.items():
        for name in imports(path) if layer(module) == "cli" else ():
            package, _, short_name = name.rpartition(".")
            if layer(name) in ("cli", "common") or (layer(name) == "report" and module in runner):
                continue
            if package.count(".") != 1 or short_name not in import_module(package).__all__:
                private.append((module, name))
    assert private == []


@pytest.mark.parametrize("package", sorted({*METHODS, "io", "datasets", "tuning", "report"}))
def test_a_package_offers_no_name_that_is_not_public(package):
    module = import_module(f"msml.{package}")
    offered = {name for name in dir(module) if not name.startswith("_")}
    modules = {name for name in offered if isinstance(getattr(module, name), ModuleType)}
    assert offered - modules == set(module.__all__)


def test_neither_a_report_nor_a_command_fits_by_itself():
    """A command fits through its `Script`, which writes the call into analysis.py."""
    fitting = [
        (module, ast.unparse(node.func))
        for module, path in MODULES.items()
        if layer(module) in ("cli", "report")
        for node in ast.walk(ast.parse(path.read_text("utf-8")))
        if isinstance(node, ast.Call)
        and re.search(r"(?<!script)\.fit(_transform|_predict)?$", ast.unparse(node.func))
    ]
    assert fitting == []


def test_every_method_has_the_same_parts():
    for method in registry.METHODS:
        assert {f"msml.{method.name}.{part}" for part in ("_flags", "_plots", "_split")} <= MODULES.keys()
        assert method.commands().COMMANDS
        assert method.sources().SOURCES
        displays = {name for name in method.package().__all__ if name.endswith("Display")}
        assert displays == method.classes(Display).keys()


def test_imports_run_one_way():
    found = {
        (layer(".".join(path.relative_to(PACKAGE.parent).parts)), layer(name), path.name)
        for path in PACKAGE.rglob("*.py")
        if path.name != "__main__.py"
        for name in imports(path)
        if name.startswith("msml.")
    }
    assert any(source == "cli" and target == "report" for source, target, _ in found)
    assert [edge for edge in found if edge[1] not in {edge[0], "common", *MAY_IMPORT[edge[0]]}] == []


@pytest.mark.parametrize(
    ("code", "absent"),
    [
        (
            "from msml import *; from msml.ppant import PPantFeatures, PPantSearch",
            ["mlflow", "optuna", "matplotlib"],
        ),
        ("import msml.cli; msml.cli.make_app()", ["numpy", "pandas", "sklearn"]),
    ],
)
def test_imports_stay_light(code, absent):
    check = f"{code}; import sys; print([name for name in {absent} if name in sys.modules])"
    assert subprocess.check_output([sys.executable, "-c", check], text=True).strip() == "[]"


@pytest.mark.parametrize(
    "name", ["", ".io", ".report", ".datasets", ".tuning", *(f".{method}" for method in sorted(METHODS))]
)
def test_every_public_name_exists_and_is_documented(name):
    module = import_module("msml" + name)
    assert all(getattr(module, public).__doc__ for public in module.__all__)
    assert set(module.__all__) <= set(dir(module))
