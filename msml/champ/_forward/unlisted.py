"""Species that the counts do not allow for, each a series of charge states."""

from collections.abc import Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from .conditions import Conditions, Floats
from .model import Model


class Unlisted(NamedTuple):
    """The order of the fields is part of the stored format."""

    mass: float  # as it flies
    charge: float  # the mean
    charge_width: float
    resolution: float
    tail: float
    tail_length: float

    def spectrum(self, instrument: Model, mz: Floats, blur: float = 0.0) -> Floats:
        """Return the intensity of the amount 1 at ascending ``mz``."""
        conditions = Conditions(
            charge_scale=0.0,
            charge_offset=self.charge,
            charge_width=self.charge_width,
            resolution=self.resolution,
            tail=self.tail,
            tail_length=self.tail_length,
        )
        alone = replace(instrument, masses=np.array([self.mass]), parts=None)
        return alone.spectrum(mz, np.ones(1), conditions, blur)


def unlisted_rows(unlisted: Sequence[Unlisted], instrument: Model, mz: Floats, blur: float = 0.0) -> Floats:
    """Return the spectrum of each as a row."""
    return np.reshape([each.spectrum(instrument, mz, blur) for each in unlisted], (len(unlisted), len(mz)))
