"""An instance before it is solved."""

from typing import Any

import numpy as np
from matplotlib.axes import Axes

from roadsc.city.plotting import colours
from roadsc.city.plotting.lines import Lines, street_lines
from roadsc.city.plotting.streets import Map, padded_box
from roadsc.metrics.frame import Frame
from roadsc.metrics.registry import CityLike, as_city
from roadsc.present.plotting.marks import add_legend, draw_pickups, draw_workers, mark_size


def plot_instance(instance: Any, city: CityLike = None, ax: Axes | None = None) -> Axes:
    """The tasks and workers of an `Instance` where its tables put them, unsnapped."""
    town = None if instance.planar else as_city(city)
    frame = Frame(town, instance.planar, flat=False)
    xy = frame.locate(instance.points, instance.describe, snap=False).xyz[:, :2]
    nothing = np.zeros((1, 2)) if town is None else town.xy
    low, high = padded_box(xy if len(xy) else nothing, 50.0 * (not instance.planar))
    drawn = Map(ax, frame.projection, low, high)
    if town is not None:
        around = (high - low).max()
        drawn.add_streets(town, street_lines(town.graph, town.xy, low - around, high + around))

    points, size = drawn.place(xy), mark_size(len(instance.tasks) + len(instance.workers), 6)
    starts = ends = instance.worker_points
    if instance.trajectories is not None:
        first = instance.trajectory_first
        ends = first[1:] - 1
        ways = Lines(first, points).joined()
        drawn.ax.plot(*ways.T, color=colours.ROUTE, lw=size / 5, label="trajectory")
    elif any(name.startswith("dest_") for name in instance.workers):
        ends = instance.destination_points
    draw_pickups(drawn.ax, points[instance.pickup_points[instance.pickup_points >= 0]], size)
    tasks = points[: len(instance.tasks)]
    drawn.ax.plot(*tasks.T, "o", ms=size, mew=0, color=colours.DELIVERED, label="task")
    draw_workers(drawn.ax, points[starts], points[ends], size)
    add_legend(drawn.ax, 6 / size)
    return drawn.ax
