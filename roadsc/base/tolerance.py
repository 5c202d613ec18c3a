"""The one tolerance. A time or distance meets its limit if `value <= limit + TOLERANCE`."""

TOLERANCE = 1e-6


def meets(reward: float, bound: float) -> bool:
    """Whether a reward is as great as its bound, but for the rounding of long sums."""
    return bool(bound <= reward + max(TOLERANCE, 1e-12 * reward))
