"""Write a model as MLflow stores it, with all that another machine needs to serve it."""

import re
import shutil
import warnings
from importlib import metadata
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

from ..._core.estimator import Estimator
from ..._core.registry import registered
from ..._core.resources import shipped
from .. import _serving
from .signature import example_and_signature

_PACKAGE = Path(__file__).parents[2]


def trusted_types(model: Any = None) -> list[str]:
    """The names that skops must be told to trust before it loads one of msml's estimators.

    Parameters
    ----------
    model : estimator, optional
        A fitted model of your own. The types within it, such as another library's steps, are added.

    Returns
    -------
    list of str
        For ``mlflow.sklearn.log_model(skops_trusted_types=...)`` and ``skops.io.load(trusted=...)``.

    Examples
    --------
    >>> import skops.io
    >>> from msml import KdEstimator
    >>> skops.io.loads(skops.io.dumps(KdEstimator(n_sites=2)), trusted=trusted_types())
    KdEstimator(n_sites=2)
    """
    names = {f"{each.__module__}.{name}" for name, each in registered(Estimator).items()}
    if model is not None:
        import skops.io

        names.update(skops.io.get_untrusted_types(data=skops.io.dumps(model)))
    return sorted(names)


def save_model(model: Any, X: Any, path: Path) -> None:
    """Write the model for ``mlflow.sklearn``, and for ``mlflow.pyfunc`` with a signature if it answers X."""
    import mlflow.pyfunc
    import mlflow.sklearn
    from mlflow.models import Model

    example, signature = example_and_signature(model, X)
    with TemporaryDirectory() as folder, warnings.catch_warnings(action="ignore"):
        mlflow.sklearn.save_model(
            model,
            path,
            serialization_format="skops",
            skops_trusted_types=trusted_types(model),
            code_paths=[str(_copy_of_msml(Path(folder)))],
            pip_requirements=_requirements(),
            signature=signature or False,
            input_example=example,
        )
    described = Model.load(path)
    stored = described.flavors["sklearn"]
    mlflow.pyfunc.add_to_model(
        described,
        loader_module=_serving.__name__,
        data=stored["pickled_model"],
        code=stored["code"],
        conda_env="conda.yaml",
        python_env="python_env.yaml",
    )
    described.save(path / "MLmodel")


def _copy_of_msml(folder: Path) -> Path:
    """The package as a wheel holds it. The name msml on PyPI is not ours, so no model may require it."""
    copy = folder / "msml"
    shutil.copytree(_PACKAGE, copy, ignore=shutil.ignore_patterns("__pycache__", "_shipped"))
    shutil.copytree(shipped("models", ""), copy / "_shipped" / "models")
    shutil.copytree(shipped("datasets", ""), copy / "_shipped" / "datasets")
    return copy


def _requirements() -> list[str]:
    """What msml depends on, at the versions installed here; of its extras, only the intrinsic rates."""
    pinned = []
    for requirement in metadata.requires("msml") or []:
        name = re.split(r"[^\w.-]", requirement, maxsplit=1)[0]
        if "extra ==" in requirement and not re.search(r"extra == .intrinsic.", requirement):
            continue
        try:
            pinned.append(f"{name}=={metadata.version(name)}")
        except metadata.PackageNotFoundError:  # it is for an extra or another system
            continue
    return list(dict.fromkeys(pinned))
