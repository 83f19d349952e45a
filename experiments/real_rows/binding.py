"""Real titrations, with the constants of their authors or of an independent least-squares fit."""

import numpy as np

from . import Row

GROEL = " ".join(f"data/binding/groel_adp/AMAC_20C_{number}.csv" for number in (1, 2, 3))


def constants_are(expected, tolerance):
    """A judge: each constant lies within its tolerance, which is a share of it."""

    def judge(result):
        found = result.table("constants.csv").set_index("constant")["estimate"][list(expected)]
        agrees = (np.abs(found / list(expected.values()) - 1) <= tolerance).all()
        return bool(agrees), ", ".join(f"{name} {value:.4g}" for name, value in found.items())

    return judge


def steps(*kd):
    return {f"Kd{step}": value for step, value in enumerate(kd, 1)}


ROWS = [
    Row(
        "GroEL with ADP",
        f"kd {GROEL} --sites 7 --protein 1 --unit M",
        "Kd 6.420, 14.18, 22.03, 32.40, 42.77, 37.01 and 14.38 µM",
        "an independent fit with geometric adducts",
        constants_are(steps(6.420, 14.18, 22.03, 32.40, 42.77, 37.01, 14.38), 0.01),
    ),
    Row(
        "creatine kinase with ADP, corrected",
        "kd data/binding/shimon2010_table1.csv --sites 2 --protein 4",
        "Kd 16.26 and 42.98 µM",
        "an independent fit of Table 1 of Shimon et al. 2010",
        constants_are(steps(16.26, 42.98), 0.01),
    ),
    Row(
        "creatine kinase with ADP and its adducts",
        "kd data/binding/daubenfeld2006_table1.csv --sites 2 --protein 4 --model identical --nonspecific poisson",
        "Kd 11.8 ± 1.5 and 48 ± 6 µM",
        "Daubenfeld et al. 2006, with this model",
        constants_are(steps(11.8, 48), 0.125),
    ),
    Row(
        "TRAP with tryptophan",
        "kd data/binding/trap_trp.csv --sites 1 --protein 100 --unit M --fit-protein",
        "Kd 1.058 µM, and 86.61 µM of sites",
        "the authors' fit, in which the concentration of sites is unknown",
        constants_are({"Kd1": 1.058, "protein": 86.61}, 0.01),
    ),
]
