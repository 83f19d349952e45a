"""The quantities that a flag can be about."""

UPTAKE = "uptake"  # fractional
T50 = "t50"  # of single peptides, and averaged on single residues
MEDIAN_T50 = "median t50"  # over the residues
RATE = "rate"  # fitted, with its half-life
PROTECTION = "protection"  # protection factors and ΔG
DIFFERENCE = "difference"  # between two states, in Da
SIGNIFICANCE = "significance"  # of a difference

# What is in doubt if the fractional uptake is: that of some peptides, or of so many that a median moves too.
FROM_SOME_UPTAKE = (UPTAKE, T50, RATE, PROTECTION)
FROM_ALL_UPTAKE = (*FROM_SOME_UPTAKE, MEDIAN_T50)


def of_state(quantity: str, name: str) -> str:
    """The name under which a quantity of a compared state is flagged, apart from the reference's."""
    return f"{quantity} ({name})" if quantity in FROM_ALL_UPTAKE else quantity
