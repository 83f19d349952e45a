"""Find a protein's residues in a structure."""

from collections.abc import Sequence
from typing import TYPE_CHECKING, Any

from .._core.errors import StrPath
from .._core.origin import reader
from .._core.samples import as_pandas
from ._prepare.peptides import find_peptides, require_columns
from ._prepare.screen import protein_sequence
from ._study.state import ProteinState

if TYPE_CHECKING:
    from ..io._structure import Structure


@reader
def match_structure(
    path: StrPath, peptides: Any, *, chains: Sequence[str] | None = None, offset: int | None = None
) -> "Structure":
    """Read a structure, and find the peptides' residues in its chains by their sequence.

    It needs the package gemmi, which msml installs wherever that has a wheel.

    Parameters
    ----------
    path : path
        A PDB or mmCIF file.
    peptides : DataFrame or list of ProteinState
        A table with ``start``, ``end`` and ``sequence``, such as X; or states, of which the first counts.
    chains : list of str, optional
        The chains to use. By default all that hold the protein.
    offset : int, optional
        Match by number instead: a residue's number in the structure less its number in the peptides.

    Returns
    -------
    Structure
        For the option ``structure`` of `msml.report.make_report` and of `TrackDisplay`. Its ``tracks``
        are a table by residue: secondary structure, the α carbons within 10 Å, and B-factors.

    Examples
    --------
    >>> states = read_states("uptake.csv", ["apo", "bound"])  # doctest: +SKIP
    >>> make_report(analyse_states(states), structure=match_structure("1qyn.pdb", states))  # doctest: +SKIP
    """
    from ..io._structure import read_structure

    if isinstance(peptides, list | tuple) and peptides and isinstance(peptides[0], ProteinState):
        peptides = peptides[0].uptake
    table = as_pandas(peptides)
    require_columns(table, ("start", "end", "sequence"), "peptides")
    found, _ = find_peptides(table)
    sequence, _ = protein_sequence(found)
    chains = [chains] if isinstance(chains, str) else list(chains or [])
    return read_structure(path, sequence, int(found.start[0]), chains, offset)
