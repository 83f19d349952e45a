"""From a spectrum to the conditions, the amounts and their uncertainty."""
