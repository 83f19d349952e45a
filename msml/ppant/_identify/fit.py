"""How many of a peptide's bonds a spectrum shows, and how exactly; the sum over its breaks tells neither."""

import numpy as np

from .evidence import Evidence
from .index import PeptideIndex, prefix_masses
from .kernel import kernel
from .network import B_AND_Y, Form, ion_mz, make_break

_FARTHEST = 30.0  # ppm between two errors; beyond it one of the peaks is another ion's, however far
_DOUBTED_PAIRS = 3  # are added at half that distance, since a few errors may agree by chance


@kernel
def measure_fit(
    index: PeptideIndex, evidence: Evidence, form: Form, entry: int, site: int
) -> tuple[int, float]:
    """The ``n_covered`` and ``scatter`` of a `Winner` with the arm on ``site`` (from 1; 0 for none)."""
    letters = index.code[index.start[entry] : index.start[entry] + index.length[entry]]
    prefixes, _ = prefix_masses(index, entry)
    is_used = np.zeros(evidence.mz.size, np.bool_)
    errors = np.empty(evidence.mz.size)
    n_errors = n_covered = 0
    for cut in range(1, letters.size):
        in_prefix, in_suffix = 0 < site <= cut, site > cut
        prefix = prefixes[cut - 1] + form.arm * in_prefix
        suffix = prefixes[-1] - prefixes[cut - 1] + form.arm * in_suffix
        broken = make_break(prefix, suffix, letters[cut - 1], letters[cut], in_prefix, in_suffix)
        is_covered = False
        for node in B_AND_Y:
            mz = ion_mz(int(node), form, broken)
            for peak in range(evidence.mz.size if mz > 0 else 0):  # the tallest first
                if abs(evidence.mz[peak] - mz) <= evidence.tolerance:
                    if not is_used[peak]:
                        errors[n_errors] = 1e6 * (evidence.mz[peak] / mz - 1)
                        n_errors += 1
                    is_covered = is_used[peak] = True
                    break
        n_covered += is_covered

    # Distances need no centre, so a calibration error plays no part.
    distances = _DOUBTED_PAIRS * _FARTHEST / 2
    for one in range(n_errors):
        for other in range(one):
            distances += min(abs(errors[one] - errors[other]), _FARTHEST)
    return n_covered, distances / (_DOUBTED_PAIRS + n_errors * (n_errors - 1) // 2)
