"""Compare the equilibria of four reaction schemes with those of PyBindingCurve.

    python experiments/benchmarks/binding_peer.py

PyBindingCurve computes each complex along a titration, for the constants below. msml fits these amounts, and should
give back the constants and the amounts.
"""

import json

import numpy as np
import pandas as pd
from _harness import measure, peer_python

from msml._core.flags import collect_flags
from msml.binding import EquilibriumEstimator

LEVELS = np.geomspace(0.1, 14, 10).tolist()  # in µM; from 27 on, the peer's ternary amounts are negative
TERNARY = "p+l<->pl{}, t+l<->tl, pl+t<->plt{}"
# The reactions with their constants; the totals; and for each measured complex, the peer's system and its arguments.
SCHEMES = {
    "1:1": (
        {"P + L = PL": 2.0},
        {"P": 4.0, "L": LEVELS},
        {"PL": ("1:1", {"p": 4.0, "l": LEVELS, "kdpl": 2.0})},
    ),
    "dimer": (
        {"P + P = P2": 10.0},
        {"P": LEVELS},
        {"P2": ("homodimer formation", {"p": LEVELS, "kdpp": 10.0})},
    ),
    "competition": (
        {"P + L = PL": 5.0, "P + C = PC": 2.0},
        {"P": 4.0, "L": LEVELS, "C": 8.0},
        {
            "PL": ("competition", {"p": 4.0, "l": LEVELS, "i": 8.0, "kdpl": 5.0, "kdpi": 2.0}),
            "PC": ("competition", {"p": 4.0, "l": 8.0, "i": LEVELS, "kdpl": 2.0, "kdpi": 5.0}),
        },
    ),
    "ternary": (
        {"P + L = PL": 2.0, "T + L = TL": 1.0, "PL + T = PLT": 0.2},
        {"P": 5.0, "T": 5.0, "L": LEVELS},
        {
            name: (
                TERNARY.format(*stars),
                {"p": 5.0, "t": 5.0, "l": LEVELS, "kd_p_l_pl": 2.0, "kd_t_l_tl": 1.0, "kd_pl_t_plt": 0.2},
            )
            for name, stars in (("PL", ("*", "")), ("PLT", ("", "*")))
        },
    ),
}

PEER = """
import json, sys
import numpy as np
from pybindingcurve import BindingCurve

found = {}
for name, (system, arguments) in json.loads(sys.argv[1]).items():
    arguments = {key: np.array(value) if isinstance(value, list) else value for key, value in arguments.items()}
    found[name] = [float(value) for value in BindingCurve(system).query(arguments)]
print("\\n" + json.dumps(found))
"""


def main():
    python, rows = peer_python("pybindingcurve", "pybindingcurve==1.2.3"), {}
    for name, (kd, totals, queries) in SCHEMES.items():
        found = json.loads(measure(python, "-c", PEER, json.dumps(queries)).output.splitlines()[-1])
        X, complexes = pd.DataFrame(totals).add_prefix("total "), pd.DataFrame(found)
        X = X.join(complexes).assign(P=X["total P"] - complexes.sum(axis=1) * (2 if name == "dimer" else 1))
        with collect_flags():
            fit = EquilibriumEstimator(list(kd)).fit(X)
        amounts = fit.predict_species(X)[complexes.columns]
        rows[name] = {
            "largest relative error of Kd": np.abs(fit.kd_ / list(kd.values()) - 1).max(),
            "of an amount": (amounts / complexes - 1).abs().max(axis=None),
        }
    print(pd.DataFrame(rows).T.to_string(float_format="{:.2g}".format))


if __name__ == "__main__":
    main()
