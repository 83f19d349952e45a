"""Check what the user gives: the spectrum, the species and the conditions."""
