"""What each margin costs and saves, and which to use."""

from collections.abc import Mapping

import numpy as np
import pandas as pd

from roadsc.base.formatting import number, percent
from roadsc.base.intervals import mean_and_half_width
from roadsc.problems.replay import FIGURES, Replay

ByMargin = Mapping[float, Replay]

PUNCTUAL = 0.95  # the share of assigned tasks in time at which a plan counts as dependable


def best_margin(replays: ByMargin) -> float:
    """The one that delivers most or, of those that the draws cannot tell from it, breaks least."""
    most = max(replays.values(), key=lambda replay: replay.delivered)
    level = [margin for margin, replay in replays.items() if _level(most, replay)]
    return min(level, key=lambda margin: (replays[margin].broken, margin))


def on_time(replay: Replay) -> float:
    """The share of assigned tasks that are not broken."""
    assigned = replay.done + replay.skipped
    return 1 - replay.broken / assigned if assigned else 1.0


def margin_table(tried: Mapping[tuple[str, str], ByMargin]) -> pd.DataFrame:
    """A row per algorithm, metric and margin. `cost` and `saved` are against the least margin."""
    rows = []
    for (algorithm, metric), replays in tried.items():
        least, best = replays[min(replays)], best_margin(replays)
        for margin, replay in replays.items():
            row = {"algorithm": algorithm, "metric": metric, "margin": margin}
            row |= {name: getattr(replay, name) for name in FIGURES}
            row |= {"on_time": on_time(replay), "cost": least.promised - replay.promised}
            rows.append(row | {"saved": least.broken - replay.broken, "use": margin == best})
    return pd.DataFrame(rows)


def advice(metric: str, replays: ByMargin) -> str:
    """Which margin to use under a planning metric, in words."""
    best = best_margin(replays)
    chosen, share = replays[best], on_time(replays[best])
    text = (
        f"With {metric}, use a margin of {best:g}: it delivers {number(chosen.delivered)}, with "
        f"{percent(share)} of the assigned tasks in time"
    )
    if best != (least := min(replays)):
        before = replays[least]
        text += f", against {number(before.delivered)} and {percent(on_time(before))} at {least:g}"
    if share < PUNCTUAL:
        safe = [margin for margin, replay in replays.items() if on_time(replay) >= PUNCTUAL]
        if not safe:
            return f"{text}. None of those tried keeps {PUNCTUAL:.0%} in time."
        delivered = number(replays[min(safe)].delivered)
        text += f". To keep {PUNCTUAL:.0%} in time use {min(safe):g}, which delivers {delivered}"
    return text + "."


def _level(most: Replay, other: Replay) -> bool:
    ours, theirs = (r.draws.get("delivered", [r.delivered]) for r in (most, other))
    loss, doubt = mean_and_half_width(np.subtract(ours, theirs))
    return bool(loss <= np.nan_to_num(doubt) + 1e-9)
