"""The tutorial's commands, and the docs' links."""

import re
import shlex
from pathlib import Path

import numpy as np
import pytest

from support.command import command

ROOT = Path(__file__).resolve().parents[2]
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]


def test_the_tutorial_reaches_a_checked_result_and_an_export(gmsh, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    for kind, text in re.findall(r"```(\w+)\n(.*?)```", (ROOT / "docs/tutorial.md").read_text("utf-8"), re.S):
        if kind == "inp":
            Path("part.inp").write_text(text)
            continue
        for line in text.splitlines():
            ending = command(*shlex.split(line)[1:])
            assert ending.status == 0, ending.err
    hyper, full = (
        np.genfromtxt(f"{folder}/history.csv", delimiter=",", names=True)["RF2TIP"]
        for folder in ("results", "exact")
    )
    assert full[-1] < 0.8 * len(full) * full[0], "the plate yields"
    np.testing.assert_allclose(hyper, full, rtol=0.01)
    assert Path("results/zoom-1-1/fields.pvd").exists()
    assert any("*user material" in deck.read_text().lower() for deck in Path("job").glob("*.inp"))


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links_lead_to_pages_and_headings(page):
    for name, anchor in re.findall(r"\]\((?!https?:)([^)#\s]*)#?([^)\s]*)\)", page.read_text("utf-8")):
        target = page.parent / name if name else page
        assert target.exists(), f"{page.name} links to {name}"
        if anchor:
            headings = re.findall(r"^#+ (.*)", target.read_text("utf-8"), re.M)
            anchors = [re.sub(r"[^\w -]", "", heading.lower()).replace(" ", "-") for heading in headings]
            assert anchor in anchors, f"{page.name} links to {name}#{anchor}"
