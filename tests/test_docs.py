"""The docs' Python runs, their links lead somewhere, and the reference is complete."""

import re
from pathlib import Path

import pytest

import roadsc
from roadsc.cli import app
from roadsc.problems import registry

ROOT = Path(__file__).parent.parent
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").rglob("*.md"))]


@pytest.fixture(scope="module")
def after_demo(tmp_path_factory):
    folder = tmp_path_factory.mktemp("reader")
    roadsc.demo(folder / "roadsc-demo")
    return folder


@pytest.mark.parametrize(
    ("page", "printed"),
    [
        ("README.md", "planning on roads delivered"),
        ("docs/tutorial.md", "planning on roads delivered"),
        ("docs/extending.md", "cautious"),
        ("docs/metrics.md", ""),
        ("docs/traffic.md", "time_error"),
        ("docs/cities.md", "applied"),
        ("docs/roads.md", "barriers"),
        ("docs/data.md", "ann does ['A1'] at 09:00:00"),
        ("docs/dispatch.md", "Not done: {'library': 'withdrawn', 'theatre': 'outside_shifts'}"),
        ("docs/report.md", "use a margin of"),
        ("docs/networks.md", "1259"),
        ("docs/demand.md", "Second 0 is 08:00"),
        ("docs/routing.md", "of the best possible"),
        ("docs/problems/team.md", "The teams earn"),
        ("docs/problems/trajectory.md", "The workers do"),
        ("docs/live.md", "{'parcel': 'bob'} 2.0"),
    ],
)
def test_the_code_runs(page, printed, after_demo, monkeypatch, capsys):
    monkeypatch.chdir(after_demo)
    monkeypatch.setattr(registry, "_problems", dict(registry._problems))
    blocks = re.findall(r"```python\n(.*?)```", (ROOT / page).read_text(), re.DOTALL)
    assert blocks
    exec(compile("\n".join(blocks), page, "exec"), {"__name__": "page"})
    assert printed in capsys.readouterr().out


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links(page):
    for file, anchor in re.findall(r"\]\((?!http)([^)#]*)#?([^)]*)\)", page.read_text()):
        target = page.parent / file if file else page
        assert target.exists(), file
        if anchor:
            titles = re.findall(r"^#+ (.*)", target.read_text(), re.MULTILINE)
            assert anchor in [re.sub(r"[^\w -]", "", t).lower().replace(" ", "-") for t in titles]


def test_the_reference_names_every_public_name_and_command():
    text = (ROOT / "docs" / "reference.md").read_text()
    commands = [command.callback.__name__ for command in app.registered_commands]
    for name in [*roadsc.__all__, *commands]:
        assert name == "__version__" or re.search(rf"`{name}\b", text), name
    assert all(hasattr(roadsc, name) for name in roadsc.__all__)


@pytest.mark.parametrize("problem", roadsc.algorithms())
def test_a_problems_page_names_every_algorithm(problem):
    text = (ROOT / "docs" / "problems" / f"{problem}.md").read_text()
    assert [name for name in roadsc.algorithms()[problem] if f"`{name}`" not in text] == []
