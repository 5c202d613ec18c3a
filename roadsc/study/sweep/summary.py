"""Means over seeds with 95% intervals, and differences paired by seed."""

import pandas as pd

from roadsc.base.formatting import label, number, with_interval
from roadsc.base.intervals import half_width
from roadsc.study.sweep.grid import LABELS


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


def percent_change(
    table: pd.DataFrame, keys: list[str], parameters: list[str], baseline: pd.Series
) -> pd.DataFrame:
    """By `keys`: the percent `change` in delivered from the runs whose metric is the `baseline`.

    `margin` is half the width of its interval over the seeds.
    """
    own, delivered = table["metric"] == baseline, table["delivered"].astype(float)
    pair = [table[name] for name in (*LABELS, *parameters) if name != "metric"]
    truth = delivered.where(own).groupby(pair, dropna=False).transform("max")
    paired = table.assign(delivered=delivered, truth=truth)[~own & truth.notna()]
    totals = paired.groupby([*keys, "seed"], sort=False)[["delivered", "truth"]].sum()
    gain = (totals["delivered"] - totals["truth"]).groupby(keys, sort=False)
    percent = totals["truth"].groupby(keys, sort=False).mean().replace(0, float("nan")) / 100
    margin = half_width(gain.std(), gain.count()) / percent
    return pd.DataFrame({"change": gain.mean() / percent, "margin": margin})


def as_text(rows: pd.DataFrame, keys: list[str], measures: list[str]) -> tuple[pd.DataFrame, int]:
    """Rows of a summary with a column per measure, after how many of the `keys` that vary."""
    keys = [key for key in keys if rows[key].nunique(dropna=False) > 1] or ["algorithm"]
    labels = rows[keys].astype(object).map(label)
    texts = pd.Series(map(with_interval, rows["mean"], rows["high"] - rows["mean"]), rows.index)
    table = labels.drop_duplicates()
    for name in measures:
        column = labels.assign(**{name: texts})[rows["measure"] == name]
        table = table.merge(column, how="left", on=keys)
    return table.fillna(number(None)).rename(columns=lambda name: name.replace("_", " ")), len(keys)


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
