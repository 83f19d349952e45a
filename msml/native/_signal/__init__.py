"""A spectrum before any charge is assigned: its gaps, axis, baseline, noise and peaks."""
