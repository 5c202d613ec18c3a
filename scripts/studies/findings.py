"""The tables and the figure of docs/findings.md, from the results of fair_judge.py."""

import sys
from pathlib import Path
from typing import Any

from matplotlib.ticker import PercentFormatter

from roadsc.city.plotting import colours, style

sys.path.append(str(Path(__file__).parent.with_name("benchmarks")))
from benchlib import print_table

Results = dict[tuple[str, str, str], dict[str, Any]]  # by place, problem and algorithm, then world
TAXIS = ("Manhattan", "Porto")


def report(results: Results, out: Path) -> None:
    own = {cell: worlds["own"] for cell, worlds in results.items()}
    rows = rows_of(own)
    for title, shown in (("The gain", gain), ("With the map alone", map_alone)):
        print(f"\n{title}:")
        lines = (
            [*named(row), *(shown(own[p, *row]) if (p, *row) in own else "not run" for p in TAXIS)]
            for row in rows
        )
        print_table(["problem", "algorithm", *TAXIS], lines)

    varied = {cell[1:]: worlds for cell, worlds in results.items() if len(worlds) > 1}
    lines = ([*named(row), *map(gain, worlds.values())] for row, worlds in varied.items())
    print_table(["problem", "algorithm", *next(iter(varied.values()))], lines)

    header = ["place", "problem", "algorithm", "gain", "roads", "line", "median leg"]
    header += ["line's error", "roads' error", "travel", "skipped, roads", "skipped, line"]
    print_table(header, ([cell[0], *named(cell[1:]), *details(own[cell])] for cell in own))

    measured = {cell[0]: found["slopes"] for cell, found in own.items() if "slopes" in found}
    header = ["place", "km", "trips", "days", "slope", "slope_low", "slope_high", "spread"]
    header += ["factor", "borrowed"]
    bands = ({"place": place} | band for place, some in measured.items() for band in some)
    print_table(header, ([band[name] for name in header] for band in bands))

    for cell, worlds in results.items():
        for world, found in worlds.items():
            for note in (note for note in found["notes"] if "last that can be tried" in note):
                print(*cell, world, note)
    draw(own, varied, out / "findings")


def rows_of(own: dict[Any, Any]) -> list[tuple[str, str]]:
    """Each problem and algorithm that has a result for the taxis, problem by problem."""
    rows = list(dict.fromkeys(cell[1:] for cell in own if cell[0] in TAXIS))
    problems = [problem for problem, _ in rows]
    return sorted(rows, key=lambda row: problems.index(row[0]))


def named(row: tuple[str, ...]) -> list[str]:
    return [row[0], f"`{row[1]}`"]


def with_interval(mean: float, low: float, high: float) -> str:
    digits = 0 if abs(mean) >= 10 else 1
    return f"{mean:+.{digits}f} ± {(high - low) / 2:.{digits}f}"


def gain(found: dict[str, Any]) -> str:
    return with_interval(found["gain"], *found["interval"])


def map_alone(found: dict[str, Any]) -> str:
    return with_interval(*found["map alone"])


def details(found: dict[str, Any]) -> list[str]:
    legs, rows = found["legs"], {row["metric"]: row for row in found["table"]}
    pair = [rows[found[kind]] for kind in ("roads", "line")]
    shares = [legs["line_error"], legs["roads_error"], legs["driving"]]
    shares += [row["skipped"] / (row["done"] + row["skipped"]) for row in pair]
    names = [f"`{row['metric']}`" for row in pair]
    return [
        gain(found),
        *names,
        f"{round(legs['metres'], -1):,.0f} m",
        *map("{:.0%}".format, shares),
    ]


def draw(own: dict[Any, Any], varied: dict[Any, Any], stem: Path) -> None:
    """On the left the two cities in their measured worlds; on the right Manhattan in the others."""
    cities = {place: {row: own.get((place, *row)) for row in rows_of(own)} for place in TAXIS}
    labels = {"slope 0.5": "slope 0.5", "own": "measured", "slope 1": "slope 1"}
    labels |= {name: name for name in ("road model", "road model, parking")}
    worlds = {label: {row: w[key] for row, w in varied.items()} for key, label in labels.items()}
    paints = [colours.SERIES[:2], [colours.SERIES[k] for k in (5, 0, 7, 9, 4)]]
    titles = ["In each city's measured world", "Manhattan in other worlds"]
    with style.canvas(10, 5, layout="constrained") as figure:
        panels = figure.subplots(1, 2, sharex=True)
        for axes, series, paint, title in zip(
            panels, (cities, worlds), paints, titles, strict=True
        ):
            for k, (label, found) in enumerate(series.items()):
                some = {line: one for line, one in enumerate(found.values()) if one}
                y = [line + 0.14 * (k - (len(series) - 1) / 2) for line in some]
                low, high = zip(*(one["interval"] for one in some.values()), strict=True)
                axes.hlines(y, low, high, color=paint[k], linewidth=1.3)
                gains = [one["gain"] for one in some.values()]
                axes.plot(gains, y, "o", ms=4, color=paint[k], label=label)
            axes.set_yticks(range(len(found)), [", ".join(row) for row in found])
            axes.set(title=title, ylim=(len(found) - 0.5, -0.5))
            axes.axvline(0, color=colours.MUTED, linewidth=0.8, zorder=0)
            axes.xaxis.set_major_formatter(PercentFormatter(100, 0))
            axes.legend(loc="lower right", fontsize="small", labelspacing=0.25)
        figure.supxlabel("what plans on roads deliver more than the best straight line", size=9)
    style.save_figure(figure, stem, ["png", "pdf"])
