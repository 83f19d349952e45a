"""A stored study checksums its data, so a seed must give the data that it gave in the release d2dbe5a."""

import pytest

from msml import datasets
from msml.tuning._identity_v1 import fingerprint


@pytest.mark.parametrize(
    ("name", "settings", "released"),
    [
        ("make_titration", {}, "2f7dd16dd339d775"),
        ("make_titration_spectra", {"charges": range(8, 11)}, "9ac9d2efc1a06c77"),
        ("make_uptake", {}, "563cd0bc5a7ab065"),
        ("make_assembly_spectrum", {"n_points": 2000, "baseline": 0.03}, "454bab9667b166d5"),
        ("make_assembly_spectrum", {"n_points": 2000, "tail": 0.2}, "27a15f8a4fbb9345"),
        ("make_ppant_spectra", {"n_positives": 20, "n_negatives": 40}, "99be8476663ab3c0"),
    ],
)
def test_a_seed_gives_the_released_data(name, settings, released):
    data = getattr(datasets, name)(random_state=0, **settings)
    assert fingerprint(data.X, data.get("y")).startswith(released)
