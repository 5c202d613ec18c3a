import numpy as np
import pandas as pd
import pytest
from scipy import stats

from roadsc.study.sweep.summary import summarise

KEYS = ["experiment", "problem", "city", "alpha", "algorithm", "metric", "replay_metric"]


def test_intervals_and_pairs_equal_scipys_even_with_a_run_missing():
    rng = np.random.default_rng(0)
    levels = [
        ["e"],
        ["p"],
        ["c"],
        [np.nan, 1],
        "ab",
        ["euclidean", "network"],
        ["network"],
        range(6),
    ]
    table = pd.MultiIndex.from_product(list(map(list, levels))).to_frame(False, [*KEYS, "seed"])
    table["delivered"] = 100.0 * table["seed"] + rng.normal(size=len(table))
    table = table.drop(index=20)  # b, network, seed 2, where alpha is not set
    summary = summarise(table, KEYS, ["delivered"])
    assert len(summary) == 8

    def of(frame, algorithm, metric):
        return frame.query("alpha != 1 and algorithm == @algorithm and metric == @metric")

    def values(*key):
        return of(table, *key).set_index("seed")["delivered"]

    row, mine = of(summary, "b", "euclidean").iloc[0], values("b", "euclidean")
    assert row["seeds"] == 6 and row["versus"] == "a"
    assert row[["low", "high"]].tolist() == pytest.approx(
        stats.ttest_1samp(mine, 0).confidence_interval()
    )
    for name, other in (
        ("metric", values("b", "network")),
        ("algorithm", values("a", "euclidean")),
    ):
        interval = stats.ttest_rel(mine[other.index], other).confidence_interval()
        assert row[[f"{name}_diff_low", f"{name}_diff_high"]].tolist() == pytest.approx(interval)
    assert of(summary, "a", "network")[["metric_diff", "algorithm_diff"]].isna().all(axis=None)


def test_one_seed_has_a_mean_and_no_interval():
    table = pd.DataFrame([{**dict.fromkeys(KEYS, "x"), "seed": 0, "delivered": 3, "bound": None}])
    summary = summarise(table, KEYS, ["delivered", "bound"])
    assert summary["mean"].tolist() == [3] and summary["low"].isna().all()
