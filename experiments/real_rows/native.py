"""Spectra whose masses are known."""

import numpy as np

from . import Result, Row

BY_EYE = "model-labelled: read from sums over the charge states, without msml"


def has(*wanted: tuple[float, float], on_top: bool = False):
    """Judge whether each mass is there within its tolerance; with ``on_top``, the first must be the most abundant."""

    def judge(result: Result) -> tuple[bool, str]:
        found = result.table("species.csv")["mass"].to_numpy()
        if not len(found):
            return False, "no species"
        rows = [np.abs(found - mass).argmin() for mass, _ in wanted]
        is_right = all(
            abs(found[row] - mass) <= tolerance for row, (mass, tolerance) in zip(rows, wanted, strict=True)
        )
        return is_right and not (on_top and rows[0]), ", ".join(f"{found[row]:.1f}" for row in rows)

    return judge


def ladder(step: float, tolerance: float):
    def judge(result: Result) -> tuple[bool, str]:
        steps = result.table("spacings.csv")["spacing"].to_numpy()[:1]
        return bool((abs(steps - step) < tolerance).any()), f"steps of {steps.round(1).tolist()}"

    return judge


def row(
    file: str, *wanted: tuple[float, float], on_top: bool = True, options: str = "", source: str = BY_EYE
) -> Row:
    answer = ", ".join(f"{mass:g} ± {tolerance:g}" for mass, tolerance in wanted) + " Da"
    command = f"deconvolve 'data/native/{file}' {options}".strip()
    return Row(file.partition(".")[0], command, answer, source, has(*wanted, on_top=on_top))


def ladder_row(file: str, step: float, tolerance: float) -> Row:
    command, answer = f"deconvolve data/native/{file}", f"steps of {step:g} ± {tolerance:g} Da"
    return Row(file.partition(".")[0], command, answer, "the lipid's formula", ladder(step, tolerance))


ROWS = [
    row("ADH.txt", (147920, 100)),
    row("BSA.txt", (66427, 3), (132852, 10)),
    row("GroEL UniDec.txt", (801000, 100)),
    row("GroEL_shoulder.txt.gz", (798300, 500)),
    row("GroEL_HCD.txt", (57196, 3), (743780, 150), on_top=False),
    row("GroEL_15mer.txt.gz", (801100, 250), (858600, 400), (57199, 5), options="--accept-short"),
    row("MthK_apo.txt.gz", (302362, 50), source="its authors"),
    row("MthK_CDL_40uM.txt.gz", (306710, 100), (308170, 100), on_top=False),
    ladder_row("MthK_POPG_40uM.txt.gz", 749.0, 8),
    ladder_row("POPC_Nanodiscs.txt", 760.1, 3),
    row("23TAG.mzML.gz", (7351.3, 2), (7389.4, 2)),
    row("hGH.mzML", (22124.5, 1.5), (22146.3, 1.5)),
    row("ubiquitin.mzML", (10031.1, 1)),
    row("EPO_beta_1.txt.gz", (29889.8, 3), (29232.9, 3)),
    row("EPO_beta_2.txt.gz", (29889.8, 3), (29232.9, 3)),
    row(
        "bgal_groel_mass.txt", (460000, 10000), (800000, 15000), source="model-labelled: read from the peaks"
    ),
]
