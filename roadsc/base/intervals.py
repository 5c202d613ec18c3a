"""The interval of a mean."""

from typing import Any

import numpy as np

CONFIDENCE = 0.95


def half_width(deviation: Any, count: Any) -> Any:
    """Half of Student's interval for the mean of `count` values; NaN from a single one."""
    from scipy.special import stdtrit

    return stdtrit(count - 1, 0.5 + CONFIDENCE / 2) * deviation / np.sqrt(count)
