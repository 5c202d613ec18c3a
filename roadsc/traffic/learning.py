"""Learn road times from trips, by routing them and fitting the roads' paces in turns."""

from typing import NamedTuple

import numpy as np
from scipy import sparse

from roadsc.base.types import Bools, Floats, Ints
from roadsc.city import City
from roadsc.city.traffic import paces
from roadsc.city.traffic.model import RoadTimes
from roadsc.city.traffic.regression import LEAST_NOISE, Fit, Observed, additive, regress, spread
from roadsc.city.traffic.rhythm import Rhythm
from roadsc.city.traffic.sections import Sections
from roadsc.metrics.ways import Router
from roadsc.traffic.matching import match
from roadsc.traffic.placed import Placed

_ROUND_TRIPS = 150_000  # the most that are routed before the last fit
_BLOCK = 100_000  # trips
_MOST_FIXES = 3_000_000
_LEAST_LEGS = 100
_LEG_NOISE = 1.0  # more than their spread, since the legs of one trip share its luck
_PROBED = 8  # one trip in so many is kept out of the early fits, to measure the noise


class _Legs(NamedTuple):
    """What the GPS points say."""

    trip: Ints  # positions among the placed trips
    ways: sparse.csr_array
    observed: Observed


class Learner:
    """Improves on the road times `before`, from the trips that it is shown.

    Times are those before, times a factor per section from GPS points where there are any, times
    a factor from whole trips. All trips are routed, but only the durations shown are looked at.
    """

    def __init__(
        self, city: City, sections: Sections, placed: Placed, before: RoadTimes, seed: int
    ) -> None:
        self._city, self._sections, self.placed, self.before = city, sections, placed, before
        self._rng = np.random.default_rng(seed)
        table = placed.trips.table
        self._starts = table["start"].to_numpy()
        self._observed = self._at_mean_pace(self._starts, table["seconds"].to_numpy())
        self._design = paces.features(sections, sections.total(before.seconds))
        self._legs = self._match()
        self._usual_stop, self._correction = 0.0, 1.0
        self._base = np.ones(len(sections))  # per section: the factor that `_fit` builds on
        self._fit: Fit | None = None
        self._noise = 0.3
        self.level = 1.0  # the one factor that best fits the times before to the trips
        self.router = Router.by(city, before.seconds)

    @property
    def matched(self) -> int:
        """How many trips have GPS points that were matched to the roads."""
        return 0 if self._legs is None else len(np.unique(self._legs.trip))

    def learn(self, shown: Bools) -> RoadTimes:
        """Fit these trips from scratch. Afterwards `router` takes the fastest paths."""
        rows = self._rng.permutation(np.flatnonzero(shown))[:_ROUND_TRIPS]
        observed, ways = self._observed[rows], self._ways(rows)
        self._usual_stop = paces.usual_stop(observed.seconds)
        self.level = float(np.median(observed.seconds / ways.sum(axis=1)))
        self._base = paces.uniform(self._sections, self.level)
        self._learn_from_legs(shown)
        probed = np.arange(len(rows)) % _PROBED == 0
        fastest = ways
        for _ in range(self._rounds()):
            fit = self._regress([ways[~probed]], observed[~probed])
            unseen = fit.residuals(self._seconds(ways[probed]), observed[probed])
            if len(unseen) >= 20:
                self._noise = max(1.05 * spread(unseen), LEAST_NOISE)
            self.router = Router.by(self._city, self._times().seconds)
            fastest = self._ways(rows)
            # Where drivers differ, their times fit a blend of good routes better than the best.
            old = min(0.5, 2 * self._noise) * (self._noise > 0.05)
            ways = old * ways + (1 - old) * fastest if old else fastest
        self._blend = rows, ways
        fit = self._regress([ways], observed)
        self.router = Router.by(self._city, self._times().seconds)
        # The fastest path is quicker than the blend, and is what the metric will answer with.
        left = fit.residuals(self._seconds(self._ways(rows)), observed)
        self._correction = float(np.exp(np.median(left)))
        return self._times()

    def finish(self) -> RoadTimes:
        """Go on from `learn` to fit all trips."""
        rows, ways = self._blend
        others = np.setdiff1d(np.arange(len(self.placed)), rows)
        self._learn_from_legs(np.ones(len(self.placed), bool))
        every = [ways, *map(self._ways, np.array_split(others, len(others) // _BLOCK + 1))]
        self._regress(every, self._observed[np.concatenate([rows, others])])
        self._correction **= len(rows) / len(self.placed)  # the others took the fastest path
        return self._times()

    def _rounds(self) -> int:
        """Each builds an index, which on a large map is most of the time taken."""
        return int(np.clip(1_000_000 // self._city.graph.edges, 1, 5))

    def _at_mean_pace(self, starts: np.ndarray, seconds: Floats) -> Observed:
        observed = Observed.of(starts, seconds)
        factors = np.append(self.before.rhythm.factors, 1.0)[observed.slot]
        return Observed(seconds / factors, observed.slot)

    def _ways(self, rows: Ints) -> sparse.csr_array:
        ends = self.placed.source[rows], self.placed.target[rows]
        return self.router.ways(*ends, self.before.seconds, self._sections.of_edge)

    def _regress(self, ways: list[sparse.csr_array], observed: Observed) -> Fit:
        model = paces.Paces(ways, self._design, self._base, self._usual_stop)
        steps = 40 if self._noise > 0.1 else 120
        self._fit = regress(model, observed, self._fit, noise=self._noise, steps=steps)
        return self._fit

    def _factors(self) -> tuple[Floats, float]:
        """The factor of each section, and the time to stop."""
        assert self._fit is not None
        factors = self._base * paces.factors(self._design, self._fit.weights)
        return factors, paces.stop_seconds(self._usual_stop, self._fit.weights)

    def _seconds(self, ways: sparse.csr_array) -> Floats:
        factors, stop = self._factors()
        return ways @ factors + stop

    def _times(self) -> RoadTimes:
        assert self._fit is not None
        (factors, stop), rhythm = self._factors(), self.before.rhythm
        return RoadTimes(
            self.before.seconds * factors[self._sections.of_edge] * self._correction,
            stop * self._correction,
            Rhythm(rhythm.factors * np.exp(self._fit.log_factors()), rhythm.timezone),
        )

    def _match(self) -> _Legs | None:
        trips = self.placed.trips
        labels = trips.table.index
        share = _MOST_FIXES / max(len(trips.fixes.trip), 1)
        chosen = labels[self._rng.random(len(labels)) < share]
        fixes = trips.fixes.take(np.isin(trips.fixes.trip, chosen))
        if len(fixes.trip) < _LEAST_LEGS:
            return None
        legs = match(self._city, self._sections, fixes)
        trip, seconds = labels.get_indexer(legs.trip), self.before.seconds
        ways = Router.by_length(self._city).ways(
            legs.source, legs.target, seconds, self._sections.of_edge
        )
        starts = self._starts[trip] + (1000 * legs.leaves).astype("timedelta64[ms]")
        return _Legs(trip, ways, self._at_mean_pace(starts, legs.seconds))

    def _learn_from_legs(self, shown: Bools) -> None:
        if self._legs is not None and (used := shown[self._legs.trip]).sum() >= _LEAST_LEGS:
            base = paces.uniform(self._sections, self.level)
            model = paces.Paces([self._legs.ways[used]], self._design, base, 0.0)
            fit = regress(model, self._legs.observed[used], loss=additive, noise=_LEG_NOISE)
            self._base = base * paces.factors(self._design, fit.weights)
