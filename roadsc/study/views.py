"""One instance seen under the metrics that a comparison's diagnostics and maps need."""

import numpy as np

from roadsc.city import City
from roadsc.metrics import FullMetric, Space, get_metric
from roadsc.metrics.roads import Network
from roadsc.problems.instance import Instance
from roadsc.study.finding import challenger
from roadsc.study.hotspots import street_sample

_SAMPLE = 30  # points, on which two metrics that differ will show it


class Views:
    """Binds each metric to the instance once, when it is first needed.

    Attributes
    ----------
    road
        The name of the replay metric.
    rival
        The planning metric that the finding sets against it.
    straight
        The metric whose distances are set against it: straight lines, unless it is that itself.
    """

    def __init__(
        self,
        instance: Instance,
        city: City | None,
        planning: dict[str, FullMetric],
        road: str,
        truth: FullMetric,
    ) -> None:
        self.instance, self.city, self.road = instance, city, road
        self.rival = challenger(list(planning), road) or next(iter(planning))
        self.straight = self.rival if road == "euclidean" else "euclidean"
        self._planning, self._metrics = planning, {**planning, road: truth}
        self._on_streets = isinstance(truth, Network)
        self._spaces: dict[str, Space] = {}

    def space(self, name: str) -> Space:
        """The instance's points under a metric."""
        if name not in self._spaces:
            instance = self.instance
            self._spaces[name] = self._metric(name).bind(instance.points, instance.describe)
        return self._spaces[name]

    def own_judge(self) -> str | None:
        """The planning metric that the world repeats, under whatever name or city."""
        points = self.instance.points[:: len(self.instance.points) // _SAMPLE + 1]
        truth = self._metrics[self.road]
        for name in sorted(self._planning, key=lambda name: name != self.road):
            metric = self._planning[name]
            if metric is truth or (
                type(metric) is type(truth)
                and np.array_equal(metric.matrix(points), truth.matrix(points))
            ):
                return name
        return None

    def knows_hours(self) -> bool:
        """Whether any of the metrics changes in the day."""
        return any(metric.rhythm for metric in [*self._planning.values(), self._metrics[self.road]])

    def for_paths(self) -> Space:
        """The space in which routes are drawn: along the streets wherever there are any."""
        return self.space(self.road if self._on_streets or self.city is None else "network")

    def for_hotspots(self) -> tuple[Space, Space]:
        """Street nodes under `straight` and `road`; for a metric off the streets, the instance."""
        if self.city is None or not self._on_streets:
            return self.space(self.straight), self.space(self.road)
        points = street_sample(self.city, self.space(self.road).xy)
        return self._metric(self.straight).bind(points), self._metric(self.road).bind(points)

    def _metric(self, name: str) -> FullMetric:
        return self._metrics.get(name) or get_metric(name, self.city, planar=self.instance.planar)
