"""The data behind a comparison's map, for templates/panel.js."""

from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd

from roadsc.base.formatting import number
from roadsc.base.types import Floats, Ints
from roadsc.city.plotting import colours
from roadsc.metrics import Space
from roadsc.present.explain import Explainer
from roadsc.present.pages.payload import ground, packed, short
from roadsc.present.plotting.scene import Key, Scene
from roadsc.problems.record import PlanRecord, numbered_routes
from roadsc.problems.replay import Replay
from roadsc.study.report.maps import heat_steps


def map_payload(
    scene: Scene,
    replays: Mapping[Key, Replay],
    explainers: Mapping[Key, Explainer],
    spaces: Mapping[str, Space],
    cells: pd.DataFrame,
    first: Key,
) -> str:
    """A comparison's map, packed.

    `explainers` know the world that judged the plans. `spaces` are the metrics under which a
    route's length is shown, and `first` is the opening plan.
    """
    instance, drawings, tasks = scene.instance, scene.drawings, scene.tasks
    busy = [route.worker for drawing in drawings.values() for route in drawing.routes]
    some = np.arange(min(len(instance.workers), len(tasks) + 5000))
    workers = np.union1d(some, np.array(busy, np.int64))
    lengths = np.column_stack([space.pairs(*scene.legs.T) for space in spaces.values()])
    shades = np.searchsorted(heat_steps(cells)[1:-1], cells["ratio"].to_numpy(float))
    content = ground(scene, tasks, workers) | {
        "measured": list(spaces),
        "trajectories": [scene.trajectories.get(worker) for worker in workers.tolist()],
        "limits": [explainers[first].limits(worker) for worker in workers.tolist()],
        "plans": [
            _plan(scene, key, replays[key], tasks)
            | {"routes": _routes(scene, key, replays[key], explainers[key], workers, lengths)}
            for key in drawings
        ],
        "first": list(drawings).index(first),
        "cells": {
            **{name: cells[name].to_numpy(float) for name in ("x", "y", "side", "ratio")},
            "colour": [colours.HEAT[shade] for shade in shades],
        },
    }
    return packed(content)


def _plan(scene: Scene, key: Key, replayed: Replay, tasks: Ints) -> dict[str, Any]:
    """The figures count the marks. Under noise the others are means, which no map can show."""
    drawing = scene.drawings[key]
    figures = drawing.counts | {"promised": number(replayed.promised)}
    if not replayed.draws:
        figures["delivered"] = number(replayed.delivered)
    return {
        "algorithm": key[0],
        "metric": key[1],
        "figures": list(figures.items()),
        "noisy": bool(replayed.draws),
        "status": drawing.status[tasks],
    }


def _routes(
    scene: Scene, key: Key, replayed: Replay, explainer: Explainer, workers: Ints, lengths: Floats
) -> list[dict[str, Any]]:
    drawing, instance, tasks = scene.drawings[key], scene.instance, scene.tasks
    delivered = numbered_routes(PlanRecord("", routes=replayed.routes), instance)
    times = {
        route.worker: dict(zip(route.tasks, route.arrivals, strict=False)) for route in delivered
    }
    kept = {route.worker: set(route.tasks) for route in delivered}
    skipped = [
        [k for k, task in enumerate(route.tasks) if task not in kept.get(route.worker, ())]
        for route in drawing.routes
    ]
    failing = [route for route, some in zip(drawing.routes, skipped, strict=True) if some]
    faults, shares = explainer.faults(failing, drawing.routes), explainer.shares_in_words(delivered)
    return [
        {
            "worker": int(np.searchsorted(workers, route.worker)),
            "tasks": np.searchsorted(tasks, route.tasks),
            "legs": legs,
            "planned": short(route.arrivals),
            "driven": short([times.get(route.worker, {}).get(t, np.nan) for t in route.tasks]),
            "skipped": places,
            "lengths": short(lengths[legs].sum(axis=0)),
            "facts": shares.get(route.worker, []),
            "faults": [f"As planned, {fault.text}." for fault in faults.get(route.worker, [])],
        }
        for route, legs, places in zip(drawing.routes, drawing.legs, skipped, strict=True)
    ]
