"""A Sphinx extension that writes docs/api: a page for each package, and one for each public name."""

import inspect
import shutil
from importlib import import_module

from docstrings import PACKAGES, own_members, own_names
from sphinx.util.nodes import make_refnode

import msml

# What scikit-learn's base classes add, and is described by scikit-learn.
INHERITED = ("get_params", "set_params", "fit_transform", "set_output", "score", "split")


def _title(text):
    return [text, "=" * len(text), ""]


def _index_page():
    shortcuts = sorted(set(msml.__all__) - set(own_names("msml")))
    return [
        *_title("Python API"),
        "These are all the public names. Whatever is not listed is private, and may change.",
        f"For short, {', '.join(f'`{name}`' for name in shortcuts)} can be imported from ``msml`` itself.",
        "",
        ".. toctree::",
        "   :maxdepth: 2",
        "   :titlesonly:",
        "",
        *(f"   {package}" for package in PACKAGES),
    ]


def _package_page(package):
    names = own_names(package)
    return [
        *_title(package),
        f".. automodule:: {package}",
        "",
        ".. autosummary::",
        "   :nosignatures:",
        "",
        *(f"   {name}" for name in names),
        "",
        ".. toctree::",
        "   :hidden:",
        "",
        *(f"   {package}.{name}" for name in names),
    ]


def _name_page(package, name):
    item = getattr(import_module(package), name)
    lines = [*_title(name), f".. currentmodule:: {package}", ""]
    home = ".".join(item.__module__.split(".")[:2])
    if home != package and home in PACKAGES:  # two packages offer it
        return [*lines, f"This is `{home}.{name}`."]
    if not inspect.isclass(item):
        return [*lines, f".. autofunction:: {name}"]
    lines += [f".. autoclass:: {name}", ""]
    members = list(own_members(item))
    if inherited := [each for each in INHERITED if hasattr(item, each) and each not in members]:
        lines += [f"   From scikit-learn it also has {', '.join(f'``{each}``' for each in inherited)}.", ""]
    for member in members:
        kind = "automethod" if callable(getattr(item, member)) else "autoproperty"
        lines += [f"   .. {kind}:: {member}", ""]
    return lines


def write_pages(app):
    pages = {"index": _index_page()}
    for package in PACKAGES:
        pages[package] = _package_page(package)
        pages |= {f"{package}.{name}": _name_page(package, name) for name in own_names(package)}
    folder = app.srcdir / "docs" / "api"
    shutil.rmtree(folder, ignore_errors=True)
    folder.mkdir()
    for name, lines in pages.items():
        (folder / f"{name}.rst").write_text("\n".join(lines) + "\n", "utf-8")


def link_by_last_name(app, env, node, text):
    """A docstring may name a class or function of another package without that package."""
    if node.get("refdomain") != "py":
        return None
    name = node["reftarget"].removeprefix("msml.")
    for package in PACKAGES:
        if found := env.domains["py"].objects.get(f"{package}.{name}"):
            return make_refnode(app.builder, node["refdoc"], found.docname, found.node_id, text)
    return None


def setup(app):
    app.connect("builder-inited", write_pages)
    app.connect("missing-reference", link_by_last_name)
