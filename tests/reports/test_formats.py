import csv
import os
import re
from functools import cache

import openpyxl
import pytest
from helpers import awkward, bundled, one

import dualform
from dualform import InputError

FORMATS = ["html", "xlsx", "csv", "tex", "md", "json"]


@cache
def without_betas():
    members = {"never": "1 + x**2", "always": "-1 - x**2", "undefined": "log(x - 1)", "fixed": "2"}
    variables = {"x": dualform.Normal(mean=0, sd=1)}
    return dualform.analyse(dualform.Case(variables=variables, limit_states=members))


def written(result, path):
    result.report(path)
    return path.read_text("utf-8-sig")


def test_html_reads_in_order_and_refers_to_nothing_outside(tmp_path):
    text = written(bundled("filter_group1"), tmp_path / "r.html")
    order = [
        "is 0.2728",
        "governing criterion is retention_ratio",
        "matter most",
        "Inputs</h2>",
        "Results</h2>",
        "Sensitivities</h2>",
        "Method</h2>",
        "Provenance</h2>",
        "[variables]",
    ]
    assert sorted(order, key=text.index) == order
    assert text.count("<svg") == 3 + 14
    assert "http" not in text and "<script" not in text
    ids = re.findall(r' id="([^"]+)"', text)
    assert len(ids) == len(set(ids))


def test_figures_are_labelled():
    figures = bundled("filter_group1").figures()
    assert {"beta", "grading", "normal_plane", "tornado_fines", "tornado_filter"} <= figures.keys()
    assert all(figure.axes[0].get_xlabel() for figure in figures.values())
    assert figures["grading"].axes[0].get_xscale() == "log"


def test_the_normal_plane_is_figure_4_of_the_paper():
    (plane,) = [p for p in bundled("filter_group1").pictures if p.name == "normal_plane"]
    assert plane.x.label.startswith("u of D15F") and plane.y.label.startswith("u of d85B")
    points = [value for m in plane.marks if m.shape == "points" for value in (*m.x, *m.y)]
    assert points == pytest.approx([0.115, -0.586, -0.603, 0], abs=0.003)  # Table III


def test_workbook_holds_real_numbers(tmp_path):
    result = bundled("balderhead")
    result.report(tmp_path / "r.xlsx")
    book = openpyxl.load_workbook(tmp_path / "r.xlsx")
    assert all(sheet.freeze_panes == "A2" for sheet in book)
    name, beta, *_ = book["Reliability"][2]
    assert (beta.value, beta.number_format) == (
        pytest.approx(result.limit_states[name.value].beta),
        "0.000",
    )
    dbeta = [row[3] for row in book["Sensitivities"].iter_rows(min_row=2, values_only=True)]
    assert dbeta == pytest.approx(list(result.sensitivities.dbeta))


def test_csv_is_the_tidy_frame(tmp_path):
    result = bundled("balderhead")
    rows = list(csv.DictReader(written(result, tmp_path / "r.csv").splitlines()))
    assert list(rows[0]) == list(result.sensitivities.columns)
    assert [float(row["dpf"]) for row in rows] == list(result.sensitivities.dpf)


def test_tables_are_laid_out_like_table_iv(tmp_path):
    result = bundled("filter_group1")
    assert "| dbeta/dx | 82.56 | -12.38 | -2.254 |" in written(result, tmp_path / "r.md")
    text = written(result, tmp_path / "r.tex")
    assert r"$\partial\beta/\partial x$ & $82.56$ & $-12.38$ & $-2.254$" in text
    assert text.count(r"\toprule") == text.count(r"\bottomrule") == text.count(r"\begin{tabular}")


def test_users_text_stays_text(tmp_path):
    result = awkward()
    for text in (written(result, tmp_path / "r.html"), result._repr_html_()):
        assert "<script" not in text and "&lt;script&gt;" in text and "[red]" in text
    markdown = written(result, tmp_path / "r.md")
    assert "<script" not in markdown and r"\[red\]" in markdown and r"50 % &amp; \_x" in markdown
    latex = written(result, tmp_path / "r.tex")
    assert r"50 \% \& \_x" in latex and "{[}red{]}" in latex and r"\input{" not in latex
    rows = list(csv.reader(written(result, tmp_path / "r.csv").splitlines()))
    assert "'=1+1" in {row[0] for row in rows} and not any(c[0] in "=@" for r in rows for c in r)
    result.report(tmp_path / "r.xlsx")
    cells = [
        c for sheet in openpyxl.load_workbook(tmp_path / "r.xlsx") for row in sheet for c in row
    ]
    assert {cell.data_type for cell in cells if cell.value == "=1+1"} == {"s"}
    assert "[red]" in repr(result) and "\x1b" not in repr(result)


@pytest.mark.parametrize("extension", FORMATS)
@pytest.mark.parametrize("make", [without_betas, lambda: dualform.analyse(one("1", {}))])
def test_results_without_a_beta(make, extension, tmp_path):
    make().report(tmp_path / f"r.{extension}")
    assert (tmp_path / f"r.{extension}").stat().st_size > 0


def test_a_notebook_shows_tables():
    assert bundled("balderhead")._repr_html_().count("<table>") == 2


@pytest.mark.parametrize(("path", "says"), [("r.doc", ".doc is not one"), ("no/r.html", "folder")])
def test_a_bad_path_is_refused_before_the_analysis(path, says, command, monkeypatch, tmp_path):
    monkeypatch.setattr(dualform, "analyse", lambda *a, **k: pytest.fail("analysed"), raising=False)
    done = command("run", "balderhead", "--report", "fine.md", "--report", path)
    assert done.code == 2 and says in done.err
    assert not os.listdir(tmp_path)


def test_an_existing_file_survives_a_failed_write(tmp_path, monkeypatch):
    def full(*_):
        raise OSError(28, "No space left on device")

    (tmp_path / "r.md").write_text("signed")
    monkeypatch.setattr(os, "replace", full)
    with pytest.raises(InputError, match="No space left"):
        bundled("balderhead").report(tmp_path / "r.md")
    assert [(p.name, p.read_text()) for p in tmp_path.iterdir()] == [("r.md", "signed")]
