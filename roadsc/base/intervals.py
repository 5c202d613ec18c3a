"""The interval of a mean."""

from typing import Any

import numpy as np
from numpy.typing import ArrayLike

CONFIDENCE = 0.95


def half_width(deviation: Any, count: Any) -> Any:
    """Half of Student's interval for the mean of `count` values; NaN from a single one."""
    from scipy.special import stdtrit

    return stdtrit(count - 1, 0.5 + CONFIDENCE / 2) * deviation / np.sqrt(count)


def mean_and_half_width(values: ArrayLike) -> tuple[float, float]:
    """Of the finite values: a day with nothing done has no time per task, for one."""
    known = np.array(values, float)
    known = known[np.isfinite(known)]
    if len(known) < 2:
        return float(known[0]) if len(known) else np.nan, np.nan
    if (known == known[0]).all():  # summing must not round what never varied
        return float(known[0]), 0.0
    return float(known.mean()), float(half_width(known.std(ddof=1), len(known)))
