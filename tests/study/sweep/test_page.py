"""A sweep's page, in the browser."""

import pandas as pd
import pytest

import roadsc
from roadsc.problems.registry import get_algorithm
from tests.towns import grid_town


@pytest.mark.parametrize("from_osm", [False, True])
def test_the_page_has_the_loss_of_the_csv_and_names_and_credits_its_city(from_osm, tmp_path, page):
    town = grid_town()
    town.notes["licence"] = "ODbL" if from_osm else None
    town.save(tmp_path / "somewhere")
    # The judge makes no plan. The loss is then counted against roads, or else the first metric.
    metrics = ["euclidean", "network"] if from_osm else ["manhattan", "euclidean"]
    against = "network" if from_osm else "manhattan"
    nnh = get_algorithm("roundtrip", "nnh")[1]  # as an object, which needs no new process
    study = {"problem": "roundtrip", "cities": str(tmp_path / "somewhere"), "seeds": 3}
    study |= {"tasks": 60, "workers": 6, "metrics": metrics, "replay_metric": "travel-time"}
    study |= {"algorithms": nnh, "measures": "delivered"}
    result = roadsc.sweep(study, tmp_path / "out", formats=[])

    sums = result.table.pivot_table("delivered", "seed", "metric").sum()
    loss = 100 * (1 - sums["euclidean"] / sums[against])
    assert abs(loss) > 1
    for name in ("losses", "overview"):
        row = pd.read_csv(tmp_path / "out" / f"{name}.csv").set_index("metric").loc["euclidean"]
        assert row["low"] < row["loss"] == pytest.approx(loss) and row["against"] == against
    assert result.plot_loss().axes[0].lines[0].get_xdata().item() == pytest.approx(loss)

    page.goto((tmp_path / "out" / "report.html").as_uri())
    assert set(page.locator("td.loss").all_inner_texts()) == {f"{loss:.1f}%", "reference"}
    assert f"{row['low']:.1f} to {row['high']:.1f}" in page.inner_text("table")
    assert "" not in page.locator("td").all_inner_texts()
    assert "grid-0" in page.inner_text("table") and "somewhere" not in page.content()
    assert ("OpenStreetMap" in page.inner_text("body")) == from_osm and not page.errors
