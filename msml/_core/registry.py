"""The methods of msml. A new one is an entry here and the files that `Method` names."""

from dataclasses import dataclass
from importlib import import_module
from types import ModuleType


@dataclass(frozen=True)
class Method:
    """A method, whose parts are found by its name.

    ======================================  ==========================================================
    ``msml/NAME/``                          Its estimators, splitter and plots, listed in ``__all__``
    ``msml/datasets/_NAME``                 Its simulators, and ``write_example`` for the demo's files
    ``msml/report/_NAME``                   ``describe``, ``references.toml`` and, if wanted, ``combine``
    ``msml/cli/_NAME``                      ``COMMANDS`` and ``demo_steps``
    ``msml/tuning/_sources/NAME``           ``SOURCES``, the data that an experiment file can name
    ``tests/NAME/contract_cases.py``        ``CASES``, the data for the contract suite
    ======================================  ==========================================================
    """

    name: str
    exports: tuple[str, ...]  # the names that also import from ``msml`` itself
    datasets: tuple[str, ...]  # its public names in ``msml.datasets``

    def package(self) -> ModuleType:
        return import_module(f"msml.{self.name}")

    def commands(self) -> ModuleType:
        return import_module(f"msml.cli._{self.name}")

    def sources(self) -> ModuleType:
        return import_module(f"msml.tuning._sources.{self.name}")

    def classes(self, base: type) -> dict[str, type]:
        """The method's public subclasses of ``base``, by name."""
        package = self.package()
        public = {name: getattr(package, name) for name in package.__all__}
        return {
            name: each for name, each in public.items() if isinstance(each, type) and issubclass(each, base)
        }


METHODS = (
    Method("native", ("MassDeconvolver",), ("make_native_spectrum",)),
    Method(
        "binding",
        ("KdEstimator", "NonspecificCorrector"),
        ("load_creatine_kinase", "make_titration", "make_titration_spectra"),
    ),
    Method("hdx", ("ResidueAverager",), ("make_uptake",)),
    Method("champ", ("ChampFitter",), ("make_assembly_spectrum",)),
    Method(
        "ppant",
        ("DiagnosticIonFeatures", "PPantClassifier", "PPantFeatures"),
        ("load_labelled_spectra", "make_ppant_hcd_spectra", "make_ppant_spectra"),
    ),
)


def registered(base: type) -> dict[str, type]:
    """The public subclasses of ``base`` in all methods, by name."""
    return {name: each for method in METHODS for name, each in method.classes(base).items()}
