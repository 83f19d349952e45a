"""Any set of reactions: their species, their equilibrium, and what a titration can tell of their constants."""
