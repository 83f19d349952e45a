"""From the peaks of the bound states to constants."""
