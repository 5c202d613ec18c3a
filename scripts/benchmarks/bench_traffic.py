"""Learned travel times: their error on days that were not fitted, and what calibrating costs.

    python scripts/benchmarks/bench_traffic.py --data DATA [--sections accuracy million]

DATA holds trips/, speeds/, osm/porto_region.osm.pbf and graphml/manhattan_osmnx1.1.2.graphml.
Cities that --graphs lacks are built there. Every fourth day with trips is held out. Boosting
chooses its settings on the other days. So did roadsc for Porto; for Manhattan, a few of its priors
were compared on folds of all days, where they moved the error by about 0.1 point.
`--phases 0 1 2 3` holds out each quarter of the days in turn: four times the trips, but three
quarters of them are of days on which settings were chosen.
"""

import tempfile
import time
from pathlib import Path

import numpy as np
import pandas as pd
from benchlib import parser, print_table, timed, with_peak_memory

import roadsc
from roadsc.base.geo import great_circle
from roadsc.metrics.ways import Router

MANHATTAN = "graphml/manhattan_osmnx1.1.2.graphml"
MAPS = {
    "porto_region": ("osm/porto_region.osm.pbf", "drive"),
    "manhattan": (MANHATTAN, "drive"),
    "manhattan_bike": (MANHATTAN, "bike"),
}
CASES = {
    "porto": ("porto_region", ["porto_year.csv", "porto_one_day.csv"], "Europe/Lisbon"),
    "manhattan": ("manhattan", ["manhattan_taxi.csv"], "America/New_York"),
    "citibike": ("manhattan_bike", ["citibike_2024-09.csv"], "America/New_York"),
}
BOOSTING = [
    {"learning_rate": rate, "max_leaf_nodes": leaves, "max_iter": rounds}
    for rate, leaves, rounds in ((0.1, 31, 100), (0.05, 15, 400))
]


def city_of(name, args):
    if not (args.graphs / name / "city.pack").exists():
        source, mode = MAPS[name]
        roadsc.build(args.data / source, args.graphs / name, mode=mode)
    return roadsc.open_city(args.graphs / name)


def ordinary(trips, city):
    """Trips of 2 to 60 minutes, 500 m or more, no great detour, and within 150 m of a road."""
    table, line = trips.table, great_circle(trips.origins, trips.destinations)
    gaps = [city.snapper.nearest(ends).distance for ends in (trips.origins, trips.destinations)]
    plain = table["seconds"].between(120, 3600) & ~(table["metres"] > 3 * line)
    return trips[plain & (line >= 500) & (np.maximum(*gaps) <= 150)]


def day_of(trips):
    """The number of each trip's date among those that have trips."""
    return pd.factorize(trips.table["start"].dt.normalize(), sort=True)[0]


def boosted(fitted, judged):
    """Boosting on coordinates, hour, weekday and the line, with the settings that fit best."""
    from sklearn.ensemble import HistGradientBoostingRegressor

    def features(trips):
        start, ends = trips.table["start"].dt, (trips.origins, trips.destinations)
        hour = start.hour + start.minute / 60
        return np.column_stack([*ends, hour, start.day_of_week, great_circle(*ends)])

    def model(settings, rows):
        made = HistGradientBoostingRegressor(loss="absolute_error", random_state=0, **settings)
        return made.fit(x[rows], y[rows])

    x, y = features(fitted), np.log(fitted.table["seconds"].to_numpy())
    aside = day_of(fitted) % 3 == 1
    best = min(BOOSTING, key=lambda s: abs(model(s, ~aside).predict(x[aside]) - y[aside]).mean())
    return np.exp(model(best, slice(None)).predict(features(judged)))


def held_out(case, phase, args):
    """The true seconds of every fourth day's trips, each guess at them, and what fitting took."""
    name, files, zone = CASES[case]
    city = city_of(name, args)
    trips = roadsc.read_trips([args.data / "trips" / file for file in files], zone, timed=True)
    day = day_of(trips)
    held = (day % 4 == phase) & (day > 0)  # Porto's first day has almost half of its trips
    fitted, judged = trips[~held], ordinary(trips[held], city)
    cpu = time.process_time()
    with tempfile.TemporaryDirectory() as folder:
        wall, learned = timed(lambda: roadsc.calibrate(fitted, city, Path(folder)))
        took = f"{wall:.0f} s, {time.process_time() - cpu:.0f} s of CPU"
        metrics = {metric: (learned, metric) for metric in ("traffic", "fitted", "travel-time")}
        if case == "manhattan":
            published = roadsc.calibrate(None, city, speeds=args.data / "speeds")
            metrics["published edge times"] = published, "traffic"
        guesses = {
            label: roadsc.estimate(judged, town, metric=metric)["seconds"].to_numpy()
            for label, (town, metric) in metrics.items()
        }
    guesses["gradient boosting"] = boosted(ordinary(fitted, city), judged)
    guesses["truth"] = judged.table["seconds"].to_numpy()
    return pd.DataFrame(guesses), learned.info()["traffic"]["trips"], took


def accuracy(args):
    yield "trips", "fitted on", "judged on", "seconds by", "error", "95% interval", "bias", "took"
    for case in args.cases:
        parts = [held_out(case, phase, args) for phase in args.phases]
        guesses, (_, counts, seconds) = pd.concat([part[0] for part in parts]), parts[-1]
        truth, took = guesses.pop("truth").to_numpy(), {"traffic": seconds}
        resamples = np.random.default_rng(0).integers(len(truth), size=(1000, len(truth)))
        errors = {}
        for label, guess in guesses.items():
            excess = guess.to_numpy() / truth - 1
            errors[label] = np.median(abs(excess)), np.median(abs(excess)[resamples], axis=1)
            shown = percent(*errors[label])
            bias = f"{np.median(excess):+.1%}"
            yield case, f"{counts:,}", f"{len(truth):,}", label, *shown, bias, took.get(label, "")
        lead = (b - t for b, t in zip(errors["gradient boosting"], errors["traffic"], strict=True))
        yield case, "", "", "lead of traffic over boosting", *percent(*lead), "", ""


def percent(value, resampled):
    low, high = np.quantile(resampled, [0.025, 0.975])
    return f"{value:.1%}", f"{low:.1%} to {high:.1%}"


def million(args):
    """Simulated trips, between places near real ones, on made-up edge times, with 25% noise."""
    yield "simulated trips", "city", "seconds", "CPU seconds", "peak GB", "error against the truth"
    name, files, zone = CASES[args.million_on]
    city, rng = city_of(name, args), np.random.default_rng(0)
    real = roadsc.read_trips([args.data / "trips" / file for file in files], zone, timed=True)
    real, count = ordinary(real, city), args.trips + 5000
    rows = rng.integers(len(real), size=count)
    places = (
        ends[rows] + rng.normal(0, 0.003, (count, 2)) for ends in (real.origins, real.destinations)
    )
    source, target = (city.snapper.nearest(ends).node for ends in places)
    x, y = city.xy[city.graph.tail].T
    true = city.graph.seconds * np.exp(0.6 + 0.4 * np.sin(x / 700) * np.cos(y / 1100))
    true *= rng.lognormal(0, 0.3, city.graph.edges)
    hours = rng.uniform(0, 28 * 24, count)
    seconds = Router.by(city, true).sums(source, target, true) + 30
    seconds *= 1 + 0.3 * np.sin(hours * np.pi / 12)
    ends = np.hstack([city.graph.lonlat[source], city.graph.lonlat[target]])
    table = pd.DataFrame(ends, columns=["lon", "lat", "dest_lon", "dest_lat"])
    table["start"] = pd.Timestamp("2025-03-03") + pd.to_timedelta(np.round(3600 * hours), "s")
    table["seconds"] = np.round(seconds * rng.lognormal(0, 0.25, count))
    with tempfile.TemporaryDirectory() as folder:
        file, out = Path(folder) / "trips.csv", Path(folder) / "city"
        table[: args.trips].to_csv(file, index_label="id")
        (wall, cpu), memory = with_peak_memory(calibrate_file, file, city.folder, out)
        guess = roadsc.estimate(table[args.trips :], out)["seconds"].to_numpy()
    error = np.median(abs(guess / seconds[args.trips :] - 1))
    yield f"{args.trips:,}", name, f"{wall:.0f}", f"{cpu:.0f}", f"{memory:.2f}", f"{error:.1%}"


def calibrate_file(file, city, out):
    return timed(lambda: roadsc.calibrate(file, city, out))[0], time.process_time()


if __name__ == "__main__":
    command = parser(__doc__)
    command.add_argument("--data", type=Path, required=True, help="the folder of real data")
    command.add_argument("--sections", nargs="+", choices=["accuracy", "million"])
    command.add_argument("--cases", nargs="+", choices=CASES, default=list(CASES))
    command.add_argument("--phases", nargs="+", type=int, choices=range(4), default=[3])
    command.add_argument("--million-on", choices=CASES, default="manhattan")
    command.add_argument("--trips", type=int, default=1_000_000, help="how many to simulate")
    arguments = command.parse_args()
    for section in (accuracy, million):
        if section.__name__ in (arguments.sections or [section.__name__]):
            found = section(arguments)
            print_table(next(found), found)
