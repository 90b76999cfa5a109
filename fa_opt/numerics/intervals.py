"""Means with their intervals."""

import math
from typing import NamedTuple

import numpy as np

from fa_opt.numerics.arrays import Vector

CONFIDENCE = 0.95


class Estimate(NamedTuple):
    """A mean with its 95% interval. What too few values cannot give is NaN."""

    mean: float
    low: float
    high: float


def estimate(values: Vector) -> Estimate:
    """The mean of independent values, with Student's t interval. NaNs are left out."""
    from scipy import special  # A plain solve is spared the import.

    values = values[~np.isnan(values)]
    count = len(values)
    mean = float(np.mean(values)) if count else math.nan
    if count < 2:
        return Estimate(mean, math.nan, math.nan)
    quantile = special.stdtrit(count - 1, (1 + CONFIDENCE) / 2)
    half = float(quantile * np.std(values, ddof=1) / math.sqrt(count))
    return Estimate(mean, mean - half, mean + half)
