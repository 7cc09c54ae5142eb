"""The manual's commands, configs and links.

A block marked `file=NAME` is saved, and `sh` and `python` blocks are run. `bash` blocks install
things or need a cluster, and are not.
"""

import os
import re
import runpy
import sys
from pathlib import Path

import pytest

from dissipfem.cli.examples import examples
from tests.support import ROOT, example, execute, python, run

PAGES = [ROOT / "README.md", *sorted(ROOT.glob("docs/**/*.md"))]
BLOCK = re.compile(r"^```(\w+)(?: file=(\S+))?\n(.*?)^```", re.MULTILINE | re.DOTALL)


@pytest.mark.long
@pytest.mark.parametrize(
    "page", [each for each in PAGES if "```sh" in each.read_text()], ids=lambda page: page.name
)
def test_commands_and_configs_run(page):
    path = {"PATH": f"{Path(sys.executable).parent}{os.pathsep}{os.environ['PATH']}"}
    for language, name, text in BLOCK.findall(page.read_text(encoding="utf-8")):
        if name:
            Path(name).write_text(text, encoding="utf-8")
        elif language in ("sh", "python"):
            execute(["sh", "-ec", text] if language == "sh" else python("-c", text), variables=path)


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links_lead_somewhere(page):
    for link in re.findall(r"\]\((?!http)([^)]*)\)", page.read_text(encoding="utf-8")):
        file, _, anchor = link.partition("#")
        target = page.parent / file if file else page
        assert target.exists(), link
        if anchor:
            headings = re.findall(r"^#+ (.*)", target.read_text(encoding="utf-8"), re.MULTILINE)
            assert anchor in [each.lower().replace(" ", "-") for each in headings], link


def test_reference_and_schema_file_are_current():
    for file, text in runpy.run_path(ROOT / "scripts/write_reference.py")["generated"]().items():
        assert file.read_text(encoding="utf-8") == text, "run scripts/write_reference.py"


def test_the_gallery_has_every_example():
    shown = re.findall(
        r"^## `(\w+)`", (ROOT / "docs/reference/gallery.md").read_text(), re.MULTILINE
    )
    assert shown == list(examples()), "run python -m scripts.draw_gallery with the new one"


@pytest.mark.slow
def test_example_script():
    assert "cracks at 0.9\n" in execute(python(ROOT / "scripts/example.py"))


@pytest.mark.long
@pytest.mark.parametrize(
    "name", ["sheared_plate", "stiff_inclusion", "ductile_specimen", "cracked_block"]
)
def test_example_breaks_as_its_comment_says(name):
    result = run(example(name, output__every=0))
    grid, force = result.fields(), result.history[result.summary["peak_force"]["column"]]
    x, y, _ = grid.points[grid["phase_field"] < 0.1].T
    if name == "sheared_plate":
        assert y.max() < 0.52
        assert x[y.argmin()] > 0.7
        assert y.min() < 0.1
    else:
        assert force[-1] < 0.03 * force.max()
    if name == "ductile_specimen":
        assert abs(y - 25 + (x - 9) * 10 / 13).max() < 1.5
