"""Cities, functions and metrics as objects."""

from functools import partial

import numpy as np
import pytest

import roadsc
from roadsc.study.sweep.objects import fingerprint
from tests.study.plugins import greedy
from tests.towns import grid_town

SMALL = {"problem": "destination", "tasks": 20, "workers": 4, "seeds": [3]}


class Stretched:
    def __init__(self, factor):
        self.factor = factor

    def matrix(self, sources, targets):
        return self.factor * roadsc.matrix(sources, targets=targets, metric="haversine")


def test_a_sweep_of_objects_equals_compare_and_resumes(tmp_path, unsaved):
    town, other = grid_town(4), grid_town(5)
    other.name = town.name
    choices = {"algorithms": [greedy, partial(greedy, most=1)], "metrics": [Stretched(1.2)]}
    study = SMALL | choices | {"cities": [town, other.to_networkx()]}
    table = roadsc.sweep(study, tmp_path).table
    assert table["city"].tolist() == ["grid-4"] * 2 + ["grid-4-2"] * 2
    assert table["algorithm"].tolist() == ["greedy", "greedy-2"] * 2
    instance = roadsc.generate("destination", town, tasks=20, workers=4, seed=3)
    direct = roadsc.compare(instance, town, **choices).table
    assert table["delivered"].tolist()[:2] == direct["delivered"].tolist()
    assert town.folder is None and study["algorithms"][0] is greedy

    assert "4 of 4 runs were already stored" in roadsc.sweep(study, tmp_path).notes[0]
    changed = roadsc.sweep(study | {"metrics": Stretched(3.0)}, tmp_path).table
    assert changed["promised"].sum() < table["promised"].sum()
    with pytest.raises(roadsc.InputError, match="greedy is known in this process only"):
        roadsc.sweep(study | {"seeds": [4]}, tmp_path, scheduler="tcp://127.0.0.1:1")


def test_the_fingerprint_follows_code_and_what_it_names():
    def made(step=1, helper="x + 1", weights=(1, 2), default=0):
        cell = {"__name__": "__main__", "WEIGHTS": np.array(weights)}
        exec(f"def helper(x): return {helper}", cell)
        exec(f"def outer(s): return lambda x, d={default}: [helper(w) + s for w in WEIGHTS]", cell)
        return fingerprint(cell["outer"](step))

    changed = [made(step=2), made(helper="x - 1"), made(weights=(1, 3)), made(default=1)]
    assert made() == made() and len({made(), *changed}) == 5


@pytest.mark.parametrize(
    ("setting", "message"),
    [("algorithms", "a name or a function"), ("metrics", "method matrix"), ("cities", "City")],
)
def test_a_wrong_type_is_refused_with_the_right_one(setting, message, tmp_path):
    with pytest.raises(roadsc.InputError, match=message):
        roadsc.sweep(SMALL | {setting: object()}, tmp_path)
