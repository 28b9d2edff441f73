"""The reference pages: their examples run, their links resolve, and they name all that there is."""

import json
import re
import shutil
import sys
import tomllib

import httpx
import pytest

from clarsta import Session
from clarsta.settings import Settings
from tests.examples.pages import BLOCK, ROOT, blocks_of
from tests.examples.test_help import COMMANDS
from tests.servers import NO_TLS

PAGES = [ROOT / "README.md", *sorted(ROOT.glob("docs/**/*.md")), *sorted(ROOT.glob("examples/**/*.md"))]


def code_of(page, language):
    return [text for kind, text in blocks_of(page) if kind == language]


def text_of(*names):
    return "".join((ROOT / "docs" / name).read_text(encoding="utf-8") for name in names)


def prose_of(page):
    return BLOCK.sub("", page.read_text(encoding="utf-8"))


def links_of(page):
    """Each relative one, as the file and the anchor that it leads to."""
    for link in re.findall(r"\]\((?!https?:)([^)\s]+)\)", prose_of(page)):
        path, _, anchor = link.partition("#")
        yield (page.parent / path).resolve() if path else page, anchor


def anchors_of(page):
    """As GitHub makes them from the headings."""
    headings = re.findall(r"^#+ (.*)$", prose_of(page), re.MULTILINE)
    return {re.sub(r"[^\w -]", "", heading.lower()).replace(" ", "-") for heading in headings}


def test_every_relative_link_leads_to_a_file_and_a_heading_that_exist():
    links = [(page, *link) for page in PAGES for link in links_of(page)]
    assert len(links) > 100
    broken = [
        f"{page.relative_to(ROOT)}: {target.name}#{anchor}"
        for page, target, anchor in links
        if not target.exists() or (anchor and anchor not in anchors_of(target))
    ]
    assert broken == []


def test_the_readme_leads_to_every_page():
    assert set(ROOT.glob("docs/**/*.md")) - {target for target, _ in links_of(ROOT / "README.md")} == set()


def test_every_route_option_setting_and_method_of_a_session_is_named_on_its_page(url):
    paths = httpx.get(f"{url}/openapi.json", trust_env=False, verify=NO_TLS).json()["paths"]
    options = {max(each.opts, key=len) for command in COMMANDS.values() for each in command.params}
    methods = [name for name in vars(Session) if not name.startswith("_")]
    wanted = {
        ("api.md",): [f"[/`]{path.rpartition('/')[2]}[`?]" for path in paths if not path.endswith("}")],
        ("command-line.md", "deployment.md"): [
            *(f"--(no-)?{option[2:]}" for option in options if option.startswith("--")),
            *(f"[` ]{words[-1]}[` ]" for words in COMMANDS if words),
        ],
        ("api.md", "deployment.md"): [f"`CLARSTA_{name.upper()}`" for name in Settings.model_fields],
        ("python.md",): [rf"`{name}\(" for name in methods],
    }
    assert [each for pages, names in wanted.items() for each in names if not re.search(each, text_of(*pages))] == []


def test_the_specs_in_the_reference_are_accepted(client):
    [named], [in_vectors] = code_of("docs/spec.md", "toml"), code_of("docs/spec.md", "json")
    specs = [tomllib.loads(named), json.loads(in_vectors), json.loads(code_of("docs/api.md", "json")[0])]
    assert [client.create(spec).info().dimension for spec in specs] == [4, 1000, 2]


def test_the_python_page_solves_its_problems(run, tmp_path):
    (tmp_path / "page.py").write_text("\n".join(code_of("docs/python.md", "python")))
    points = [
        [float(each) for each in line.strip("[]").split()] for line in run(sys.executable, "page.py").splitlines()
    ]
    radius = (330 / 6.283185) ** (1 / 3)
    expected = [[0.75, 0.25, 0], [14.0625, 80], [0.9, 0.4, -0.3], [radius, 2 * radius], [0.9, 0.4, 0]]
    assert points == [pytest.approx(each, abs=1e-3) for each in expected]


def test_the_projection_on_the_page_on_the_feasible_set_gives_the_nearest_semidefinite_matrix():
    names = {}
    exec(*code_of("docs/constraints.md", "python"), names)
    assert names["result"].x == pytest.approx([2, 0, 0, 0, 1, 0, 0, 0, 0], abs=5e-3)


def test_the_amplifier_is_sized_by_the_line_in_its_readme(run, tmp_path):
    shutil.copytree(ROOT / "examples/amplifier", tmp_path, dirs_exist_ok=True)
    [command] = code_of("examples/amplifier/README.md", "sh")
    output = run("sh", "-c", command, needs=["ngspice"])
    assert "failed" not in output
    assert 19.7 < float(re.search(r"Best value: (.*)", output)[1]) < 100  # from 2,105
    assert 0.1e-3 < float(re.search(r"current = (\S+)", output)[1]) <= 0.3e-3
