"""Means over seeds with 95% intervals, and differences paired by seed."""

import pandas as pd

from roadsc.base.intervals import half_width


def summarise(table: pd.DataFrame, keys: list[str], measures: list[str]) -> pd.DataFrame:
    """A row per measure and combination of `keys`, which tell rows of one seed apart.

    `metric_diff` is a row's value less that of the same seed planned under the replay metric.
    `algorithm_diff` is its value less that of the experiment's first algorithm, `versus`.
    """
    values = table[measures].astype(float).set_axis(pd.Index(measures, name="measure"), axis=1)
    labels = table[[*keys, "seed"]]
    first = labels.groupby(["experiment", "problem", "city"])["algorithm"].transform("first")
    parts = {
        "": values,
        "metric_diff": _paired(labels, values, "metric", labels["replay_metric"]),
        "algorithm_diff": _paired(labels, values, "algorithm", first),
    }
    group = labels.groupby(keys, sort=False, dropna=False).ngroup().rename("group")
    summary = pd.concat([_intervals(part, group, name) for name, part in parts.items()], axis=1)
    summary = summary[summary["seeds"] > 0].reset_index()
    names = labels[keys].assign(versus=first).set_axis(group)[~group.duplicated().to_numpy()]
    summary = summary.join(names, on="group")
    figures = [name for name in summary if name not in (*keys, "group", "versus")]
    return summary[[*keys, *figures[:-3], "versus", *figures[-3:]]]


def _paired(
    labels: pd.DataFrame, values: pd.DataFrame, column: str, baseline: pd.Series
) -> pd.DataFrame:
    """Each row less the row that differs from it only in having `baseline` in `column`."""
    rest = [name for name in labels if name != column]
    pair = labels.groupby(rest, sort=False, dropna=False).ngroup()
    is_base = labels[column] == baseline
    partner = values[is_base].set_axis(pair[is_base]).reindex(pair).set_axis(values.index)
    return (values - partner).mask(is_base, axis=0)


def _intervals(values: pd.DataFrame, group: pd.Series, name: str) -> pd.DataFrame:
    grouped = values.groupby(group)
    count, mean, deviation = (
        getattr(grouped, figure)().stack(future_stack=True) for figure in ("count", "mean", "std")
    )
    half = half_width(deviation, count)
    if name:
        return pd.DataFrame({name: mean, f"{name}_low": mean - half, f"{name}_high": mean + half})
    return pd.DataFrame({"seeds": count, "mean": mean, "low": mean - half, "high": mean + half})
