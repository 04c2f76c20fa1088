"""The README and the manual say what the product does."""

import re
import runpy
from pathlib import Path

import pytest
from helpers import bundled, part

import dualform

ROOT = Path(__file__).parent.parent
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]


def blocks(page, language):
    return re.findall(
        rf"^```{language}\n(.*?)^```", page.read_text("utf-8"), re.DOTALL | re.MULTILINE
    )


def having(language):
    pages = [page for page in PAGES if blocks(page, language)]
    return pytest.mark.parametrize("page", pages, ids=lambda page: page.name)


@having("python")
def test_python_examples_run(page, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    names = {}
    exec("\n".join(blocks(page, "python")), names)
    assert "dualform" in names


@having("toml")
def test_case_files_run(page, tmp_path):
    for text in blocks(page, "toml"):
        (tmp_path / "case.toml").write_text(text, encoding="utf-8")
        assert dualform.analyse(tmp_path / "case.toml").converged


def test_the_tutorial_and_the_readme_show_real_output(command, tmp_path):
    page = ROOT / "docs" / "tutorial.md"
    command("new", "mill_dam", "dam.toml")
    assert (tmp_path / "dam.toml").read_text("utf-8").endswith(blocks(page, "toml")[0])
    done = [command(*line.split()[1:]) for line in "".join(blocks(page, "sh")).splitlines()]
    assert [each.code for each in done] == [0] * 4 and (tmp_path / "design.docx").exists()
    assert [each.out for each in done[:2]] == blocks(PAGES[0], "text") + blocks(page, "text")


def test_our_figures_beside_the_papers_are_current():
    text = (ROOT / "docs" / "validation.md").read_text("utf-8")
    rows = re.findall(
        r"^\| (\w+) \| (-?[\d.]+) \| -?[\d.]+ \| (-?[\d.]*) ?\|.*\|$",
        text.split("| dbeta")[0],
        re.M,
    )
    assert len(rows) == 14
    for name, *figures in rows:
        for case, figure in zip(("filter_group1", "balderhead"), figures):
            if figure:
                found = part(bundled(case), name)
                value = found.pf if name in bundled(case).systems else found.beta
                assert value == pytest.approx(float(figure), abs=10 ** -len(figure.split(".")[1]))


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links_lead_somewhere(page):
    for target, anchor in re.findall(r"\]\((?!http)([^)#]*)#?([^)]*)\)", page.read_text("utf-8")):
        file = page.parent / target if target else page
        assert file.exists(), target
        if anchor:
            headings = re.findall(r"^#+ (.*)", file.read_text("utf-8"), re.MULTILINE)
            assert anchor in [re.sub(r"[^\w -]", "", h.lower()).replace(" ", "-") for h in headings]


def test_the_reference_is_current():
    made = runpy.run_path(str(ROOT / "docs" / "reference.py"))["page"]()
    assert made == (ROOT / "docs" / "reference.md").read_text("utf-8"), "run docs/reference.py"
