"""Keep modules importable that have moved, because pickle and skops store a class under its module's name."""

import sys
from importlib import import_module
from importlib.machinery import ModuleSpec
from types import ModuleType
from typing import Any

# A module of an earlier release, and the module that now offers its public names.
MOVED = {
    "msml._errors": "msml",
    "msml._estimator": "msml._core.estimator",
    "msml._parallel": "msml.tuning",
    "msml._spectrum": "msml",
    "msml.binding._display": "msml.binding",
    "msml.hdx._difference": "msml.hdx",
    "msml.hdx._uptake": "msml.hdx",
    "msml.io._mgf": "msml.io",
    "msml.io._profile": "msml.io",
    "msml.ppant._cargo": "msml.ppant",
    "msml.ppant._detection": "msml.ppant",
    "msml.ppant._ions": "msml.ppant",
    "msml.ppant._match_plots": "msml.ppant",
    "msml.ppant._ms3": "msml.ppant",
    "msml.ppant._roc": "msml.ppant",
    "msml.ppant._store": "msml.ppant",
    "msml.ppant._summary": "msml.ppant",
    "msml.tuning._plots": "msml.tuning",
}


class _MovedModules:
    """An import hook. It comes last, so Python asks it only for modules that no file provides."""

    def find_spec(self, name: str, path: Any = None, target: Any = None) -> ModuleSpec | None:
        return ModuleSpec(name, self) if name in MOVED else None  # type: ignore[arg-type]

    def create_module(self, spec: ModuleSpec) -> None:
        return None

    def exec_module(self, module: ModuleType) -> None:
        new_home = import_module(MOVED[module.__name__])

        def get(name: str) -> Any:
            if name.startswith("__"):  # with the new home's __path__ this would pass for a package
                raise AttributeError(name)
            return getattr(new_home, name)

        vars(module)["__getattr__"] = get


def keep_old_modules_importable() -> None:
    sys.meta_path.append(_MovedModules())
