"""Exchange rates of the unfolded chain, from the optional package hdxrate."""

import re

import numpy as np

from ..._core.errors import InputError


def intrinsic_rates(sequence: str, ph: float, kelvin: float, d2o: float, ends_chain: bool) -> np.ndarray:
    """The rate of each residue in 1/s, 0 for proline. Unknown residues and neighbours count as alanine.

    ``ph`` is the meter's reading. Unless ``ends_chain``, the last residue is not the protein's C-terminus.
    """
    try:
        from hdxrate import k_int_from_sequence
    except ImportError:
        raise InputError(
            "protection factors need intrinsic rates from the package hdxrate (GPL licence): install it "
            "with `pip install hdxrate` (msml's extra 'intrinsic'), or leave out pH and temperature"
        ) from None
    # hdxrate treats both ends of what it is given as termini, so alanines are added to take their place.
    before = "AA"
    after = "" if ends_chain else "A"
    chain = before + re.sub("[^ACDEFGHIKLMNPQRSTVWY]", "A", sequence) + after
    rates = k_int_from_sequence(chain, kelvin, ph, d_percentage=100 * d2o)
    return rates[len(before) : len(before) + len(sequence)]
