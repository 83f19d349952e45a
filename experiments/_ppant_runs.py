"""Where the real runs of the PPant experiments are."""

from _reference import REFERENCE_DATA

DATA = REFERENCE_DATA / "ppant"
PHOSPHOPEPTIDES = "phospho/velos_phospho.mgf"  # the one file that `msml fetch` cannot get


def at_hand(names):
    """These runs, less the phosphopeptides if they are absent."""
    names = list(names)
    if PHOSPHOPEPTIDES in names and not (DATA / PHOSPHOPEPTIDES).exists():
        print(f"{PHOSPHOPEPTIDES} is absent and left out, so the results differ a little from the manual's.")
        names.remove(PHOSPHOPEPTIDES)
    return names
