"""Check what the user gives: the spectrum, the species and the conditions."""

from typing import Any

Fitter = Any  # a `ChampFitter`, in the modules that its own imports
