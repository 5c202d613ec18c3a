"""What commands print. Users' text is never read as markup."""

import json
import math
import sys
from collections.abc import Iterable, Mapping, Sequence
from typing import Any


def print_json(content: Any) -> None:
    print(json.dumps(content, indent=1))


def print_notes(notes: Iterable[str], warnings: Sequence[str] = ()) -> None:
    for note in dict.fromkeys(notes):
        if note not in warnings:
            print(f"Note: {note}", file=sys.stderr)
    for warning in warnings:
        print(f"Warning: {warning}", file=sys.stderr)


def print_snapping(stats: Mapping[str, Any]) -> None:
    if stats.get("snap_max", 0) >= 0.5:
        mean, most = stats["snap_mean"], stats["snap_max"]
        print(f"Snapping moved points by {mean:,.0f} m on average and {most:,.0f} m at most.")


def print_table(header: Sequence[str], rows: Sequence[Sequence[Any]]) -> None:
    from rich import box
    from rich.console import Console
    from rich.table import Table

    table = Table(box=box.SIMPLE_HEAD, pad_edge=False, show_edge=False)
    for k, name in enumerate(header):
        is_text = all(isinstance(row[k], str) for row in rows)
        table.add_column(name, justify="left" if is_text else "right", overflow="fold")
    for row in rows:
        table.add_row(*map(shown, row))
    width = None if sys.stdout.isatty() else 200
    Console(markup=False, highlight=False, emoji=False, width=width).print(table)


def print_tree(content: Mapping[str, Any], indent: str = "") -> None:
    """Nested facts, one a line. Empty ones are left out."""
    for key, value in content.items():
        label = indent + key.replace("_", " ")
        if value is None or (isinstance(value, list | dict) and not value):
            continue
        if isinstance(value, dict):
            print(label)
            print_tree(value, indent + "  ")
        elif isinstance(value, list) and isinstance(value[0], dict | str):
            print(label, *(f"\n{indent}  {shown(item)}" for item in value), sep="")
        else:
            print(f"{label:<29} {shown(value)}")


def shown(value: Any) -> str:
    if value is None:
        return ""
    if isinstance(value, dict):
        return ", ".join(f"{key} {shown(item)}" for key, item in value.items())
    if isinstance(value, list):
        return ",".join(map(str, value))
    if isinstance(value, bool) or not isinstance(value, int | float):
        return str(value)
    if not math.isfinite(value):
        return "" if math.isnan(value) else str(value)
    return f"{value:,.0f}" if value == int(value) else f"{value:,.2f}"
