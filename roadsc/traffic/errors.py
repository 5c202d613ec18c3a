"""How far estimates are from what was observed."""

import numpy as np

from roadsc.base.types import Floats
from roadsc.city.traffic.regression import spread


def error_and_bias(estimated: Floats, observed: Floats) -> dict[str, float]:
    """The medians of `|estimated / observed - 1|` and of the same with its sign; NaN with none."""
    excess = estimated / observed - 1
    excess = excess[~np.isnan(excess)]
    if not len(excess):
        return {"error": np.nan, "bias": np.nan}
    medians = np.median(np.abs(excess)), np.median(excess)
    return {"error": round(float(medians[0]), 4), "bias": round(float(medians[1]), 4)}


def noise(estimated: Floats, observed: Floats) -> float:
    """The standard deviation of `log(observed / estimated)`, as its bulk shows it."""
    both = (estimated > 0) & np.isfinite(estimated)
    return spread(np.log(observed[both] / estimated[both])) if both.any() else np.nan
