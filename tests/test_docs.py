"""The docs' Python runs, their links lead somewhere, and the reference is complete."""

import re
import shlex
from pathlib import Path

import pytest
from typer.main import get_command

import roadsc
from roadsc.cli import app
from roadsc.problems import registry
from roadsc.problems.options import options_of

ROOT = Path(__file__).parent.parent
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").rglob("*.md"))]
# What each page's Python must print. An example that runs but plans nothing teaches nothing.
PRINTED = {
    "README": "planning on roads delivered",
    "tutorial": r"Ann does \['bank'\] and leaves \['cafe'\]",
    "cities": "applied",
    "closed-loop": r"(?s)(<Day: [1-9]\d* tasks done.*){3}",
    "data": r"A1 +32400.0 +36000.0 +600.0",
    "demand": "Second 0 is 08:00",
    "dispatch": "(?s)Not done: {'A5': 'too_heavy', 'A6': 'outside_shifts'}.*pickup +A3",
    "extending": "cautious",
    "live": "{'parcel': 'bob'} 2.0",
    "metrics": r"network \[ +0\. +[1-9]",
    "networks": "1259",
    "advise": "use the metric [a-z-]+, with",
    "compare": "To keep 95% in time use",
    "routing": "of the best possible",
    "sweeps": "toprule",
    "traffic": r"08:30 [1-9][\d.]+ seconds",
    "destination": "The workers do [1-9]",
    "online": "fast earns [1-9]",
    "roundtrip": "best finishes [1-9]",
    "team": "The teams earn [1-9]",
    "trajectory": "The workers do [1-9]",
}
SECTIONS = [
    "Columns",
    "Rules",
    "Algorithms",
    "Generated instances",
    "Does the paper reproduce?",
    "Departures from the paper",
    "How `best` works",
]


@pytest.fixture(scope="module")
def after_demo(tmp_path_factory):
    folder = tmp_path_factory.mktemp("demo")
    roadsc.demo(folder)
    return folder


def blocks(page, language):
    return re.findall(rf"```{language}\n(.*?)```", page.read_text(), re.DOTALL)


@pytest.mark.parametrize(
    "page", [page for page in PAGES if blocks(page, "python")], ids=lambda page: page.name
)
def test_the_code_runs(page, after_demo, tmp_path, monkeypatch, capsys):
    (tmp_path / "roadsc-demo").symlink_to(after_demo)
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr(registry, "_problems", dict(registry._problems))
    for study in blocks(page, "toml")[:1]:
        Path("study.toml").write_text(study)
    exec(compile("\n".join(blocks(page, "python")), page, "exec"), {"__name__": "page"})
    assert re.search(PRINTED[page.stem], capsys.readouterr().out)


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_the_shell_lines_use_commands_and_flags_that_exist(page):
    commands = get_command(app).commands
    script = "\n".join(blocks(page, "sh")).replace("\\\n", " ")
    for line in re.findall(r"^roadsc (.*)", script, re.MULTILINE):
        name, *words = shlex.split(line, comments=True)
        known = {"--help", *(flag for option in commands[name].params for flag in option.opts)}
        if words and words[0] in roadsc.algorithms():
            problem = registry.get_problem(words[0])
            functions = [problem.generate] if name == "generate" else problem.algorithms.values()
            options = [option for f in functions for option in options_of(registry.resolve(f))]
            known |= {"--" + option.replace("_", "-") for option in options}
        assert {word.split("=")[0] for word in words if word.startswith("--")} <= known, line


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links(page):
    for file, anchor in re.findall(r"\]\((?!http)([^)#]*)#?([^)]*)\)", page.read_text()):
        target = page.parent / file if file else page
        assert target.exists(), file
        if anchor:
            titles = re.findall(r"^#+ (.*)", target.read_text(), re.MULTILINE)
            assert anchor in [re.sub(r"[^\w -]", "", t).lower().replace(" ", "-") for t in titles]


def test_the_readme_leads_to_every_page_in_two_steps():
    def linked(page):
        files = re.findall(r"\]\((?!http)([^)#]+\.md)", page.read_text())
        return {(page.parent / file).resolve() for file in files}

    near = linked(ROOT / "README.md")
    assert {page.resolve() for page in PAGES[1:]} - near.union(*map(linked, near)) == set()


def test_the_pages_that_the_code_names_exist():
    files = [
        *ROOT.glob("roadsc/**/*.py"),
        *ROOT.glob("scripts/**/*.py"),
        *ROOT.glob("notebooks/*.ipynb"),
    ]
    named = {name for f in files for name in re.findall(r"docs/[\w/-]+\.md", f.read_text("utf-8"))}
    assert named
    assert [name for name in named if not (ROOT / name).exists()] == []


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


@pytest.mark.parametrize("problem", roadsc.algorithms())
def test_the_problems_pages_have_one_shape(problem):
    text = (ROOT / "docs" / "problems" / f"{problem}.md").read_text()
    shared = [title for title in re.findall(r"^## (.*)", text, re.MULTILINE) if title in SECTIONS]
    assert shared == SECTIONS
    files = re.findall(r"`((?:paper|best)/[\w./]*)`", text)
    assert files
    assert [
        name for name in files if not (ROOT / "roadsc/problems" / problem / name).exists()
    ] == []
