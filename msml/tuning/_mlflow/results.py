"""Log saved reports with MLflow."""

import json
from collections.abc import Sequence
from pathlib import Path
from typing import Any

from sklearn.utils import Bunch

from ..._core.errors import InputError, StrPath
from .tracker import Tracker


def log_results(
    folder: StrPath,
    parts: Sequence[StrPath] = (),
    *,
    model: tuple[Any, Any] | None = None,
    tracking_uri: str | None = None,
) -> Bunch | None:
    """Log a saved report as a run, with its settings, inputs, headline numbers and files, as ``--track`` does.

    Parameters
    ----------
    folder : str or path
        What a command wrote, or `Report.save`.
    parts : list of str or path, default=()
        Further such folders, which become nested runs: those of a batch's files.
    model : (estimator, samples), optional
        A fitted estimator to log with the run, and some of its samples as an example of a request.
    tracking_uri : str, optional
        By default the store that MLflow is set to, or else "sqlite:///mlflow.db".

    Returns
    -------
    Bunch or None
        ``run_id``, and in ``how_to_open`` the command and the address that show the run. If MLflow fails there is
        only a warning, and the result is None.
    """
    summary, summaries = _summary(Path(folder)), {Path(part): _summary(Path(part)) for part in parts}
    with Tracker(tracking_uri) as tracker:
        run = tracker.log_results(summary, Path(folder), model=model)
        for part, of_part in summaries.items():
            tracker.log_results(of_part, part, parent=run)
        return (
            Bunch(run_id=run, how_to_open=tracker.store.how_to_open(run)) if run and tracker.enabled else None
        )


def _summary(folder: Path) -> dict[str, Any]:
    try:
        summary = json.loads((folder / "summary.json").read_text("utf-8"))
        of_format_1 = [{"code": "unclassified", "level": "unsafe"} for _ in summary["warnings"]]
    except (OSError, ValueError, LookupError, TypeError):
        raise InputError("this folder holds no saved report", folder) from None
    return {"flags": of_format_1} | summary
