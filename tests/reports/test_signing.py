"""What a report to sign must hold, and must not say."""

import dataclasses
import json
import os
import re
import signal
import subprocess
import sys
from contextlib import suppress
from io import BytesIO

import docx
import pypdf
import pytest
from helpers import BRIEF, awkward, one, said

import dualform
from dualform import Case, Lognormal, Normal
from dualform.interrupts import interruptible
from dualform.reports import formats, verdict
from dualform.reports.document import Plot, Section
from dualform.reports.pdf import pdf
from dualform.reports.word import docx as word
from dualform.solvers.ipopt import embedded

CASE = """
[project]
name = "Weir <b>&amp;"
checked_by = "Second engineer"
date = 2026-01-31
revision = 2
[variables]
R = { distribution = "normal", mean = 10, sd = 1, unit = "kPa", description = "strength" }
[constants]
load = 2
spare = 1
[limit_states]
g = "R - load - spare"
[targets]
g = { beta = 3 }
[optimise]
minimise = "R.mean"
vary = { R.mean = [1, 20] }
"""


def advised(result):
    return [(row[0], row[3]) for row in verdict.what_to_change(result).rows]


def test_the_first_sentence_gives_the_annual_pf_and_its_verdict():
    flood = {"scenarios": [{"name": "flood", "probability": 0.01, "set": {"h": 9}}]}
    case = one("9 - h - x", constants={"h": 2}, risk=flood, targets={"annual_pf": {"pf": 1e-4}})
    assert verdict.sentences(dualform.analyse(case))[0] == (
        "The annual probability of failure is 0.00500, which does not meet its target of 1.00e-04."
    )


def test_a_met_target_does_not_hide_a_missed_one():
    case = Case(
        variables={"x": Normal(mean=0, sd=1)},
        limit_states={"a": "3 - x", "b": "4 + x"},
        systems={"dam": {"any": ["a", "b"]}},
        targets={"dam": {"beta": 2}, "b": {"beta": 5}},
        simulation=BRIEF,
    )
    assert verdict.sentences(dualform.analyse(case))[0].endswith("the target of b is not met.")


def test_advice_is_the_same_above_sea_level():
    def at(zero):
        variables = {"level": Normal(mean=zero + 3, sd=0.2), "wave": Lognormal(mean=1, cov=0.3)}
        constants = {"run_up": 1.2, "crest": zero + 5.5}
        case = one("crest - level - run_up * wave", variables, constants=constants)
        return dualform.analyse(case), dualform.rank([case]).cases[0].datum

    (low, first), (high, same) = at(0), at(100)
    assert advised(low) == advised(high) and first == same == "wave.mean"
    assert advised(low)[-1] == ("crest", "raise")


def test_more_scatter_and_a_laxer_limit_are_never_advised():
    variables = {"x": Normal(mean=2, sd=1), "u": dualform.Uniform(lower=0, upper=1)}
    found = dualform.analyse(one("g.limit - x + u", variables, constants={"g.limit": 0.5}))
    assert found.limit_states["g"].sensitivities["x.sd"].dbeta > 0
    assert advised(found) == [("x.mean", "lower"), ("u.lower", "raise")]


def test_a_warning_of_many_limit_states_is_given_once():
    limit_states = {f"g{i}": f"{2 + i / 10} - abs(x)" for i in range(5)}
    case = Case(variables={"x": Normal(mean=0, sd=1)}, limit_states=limit_states, simulation=BRIEF)
    for found in (dualform.analyse(case), dualform.sweep(case, {"x.sd": [1, 2]})):
        (warning,) = [text for text in said(found) if "design points" in text]
        assert warning.endswith("5 in all: g0, g1, g2, g3, g4.")


@pytest.mark.parametrize(
    "study",
    [
        "run",
        "sweep --over load=1:2:5",
        "design --target g=3 --vary load",
        "optimise",
        "rank",
        "compare",
    ],
)
def test_a_saved_study_gives_the_same_report_with_all_its_inputs(command, tmp_path, study):
    (tmp_path / "case.toml").write_text(CASE)
    (tmp_path / "mine.py").write_text("")
    given = "case.toml --set spare=1.25 --plugin mine.py --json saved.json --report first.md"
    first = command(*study.split(), *given.split())
    again = command("report", "saved.json", "--report", "again.md")
    text = (tmp_path / "first.md").read_text("utf-8")
    assert (first.code, again.code) == (0, 0) and first.out == again.out
    assert text == (tmp_path / "again.md").read_text("utf-8")
    for part in (
        "strength, kPa",
        "spare, set after reading | 1.25",
        "mine.py",
        "| seed | 1",
        "pyomo",
    ):
        assert part in text

    (tmp_path / "saved.json").write_text(
        re.sub(r'"pf": [^,\n]+', '"pf": 7', (tmp_path / "saved.json").read_text())
    )
    refused = command("report", "saved.json")
    assert study == "compare" or (refused.code == 2 and "is no probability" in refused.err)


def test_a_saved_pf_must_go_with_its_beta(tmp_path):
    stored = dualform.analyse(one("3 - x")).to_dict()
    stored["top_event"]["pf"] = 1e-9
    (tmp_path / "saved.json").write_text(json.dumps(stored))
    with pytest.raises(dualform.InputError, match="does not go with its beta"):
        dualform.load_result(tmp_path / "saved.json")


def with_one_plot(result, **changes):
    whole = formats.document(result)
    first = next(part for part in whole.parts if isinstance(part, Plot))
    parts = (part for part in whole.parts if part is first or not isinstance(part, Plot))
    return dataclasses.replace(whole, sections=(Section("All", tuple(parts)),), **changes)


PROJECT = {"name": "Weir <b>&amp;", "checked_by": "Second engineer", "notes": "word " * 3000}


def test_word_has_real_tables_page_numbers_and_users_text():
    made = docx.Document(BytesIO(word(with_one_plot(awkward(), project=PROJECT))))
    cells = [cell.text for table in made.tables for row in table.rows for cell in row.cells]
    assert {"Weir <b>&amp;", "Checked by", "=1+1", "<script>", "2.000"} <= {*cells}
    assert made.paragraphs[0].text == "<script>alert(1)</script> ?[2J [red] φ \u6c34"
    assert len(made.inline_shapes) == 1 and "NUMPAGES" in made.sections[0].footer._element.xml


def test_a_pdf_has_page_numbers_and_users_text():
    document = with_one_plot(awkward(), project=PROJECT | {"client": "\u0e01"})
    pages = pypdf.PdfReader(BytesIO(pdf(document))).pages
    text = " ".join(" ".join(page.extract_text().split()) for page in pages)
    for part in ("Weir <b>&amp;", "<script>alert(1)</script>", "φ", "\u6c34", "[U+0E01]", "2.000"):
        assert part in text
    assert f"Page 2 of {len(pages)}" in text and text.count("word") >= 3000
    assert sum(len(page.images) for page in pages) == 1


def test_a_closed_pipe_loses_no_report(tmp_path):
    (tmp_path / "case.toml").write_text(CASE)
    reader, writer = os.pipe()
    os.close(reader)
    line = [sys.executable, "-m", "dualform", "run", "case.toml", "--report", "r.md"]
    done = subprocess.run(line, cwd=tmp_path, stdout=writer, stderr=writer)
    os.close(writer)
    assert done.returncode == 0 and "2026-01-31" in (tmp_path / "r.md").read_text("utf-8")


@pytest.fixture
def ctrl_c():
    """Python's own handler, which a process started in the background does not have."""
    inherited = signal.signal(signal.SIGINT, signal.default_int_handler)
    yield
    signal.signal(signal.SIGINT, inherited)


def test_an_interrupt_that_the_solver_catches_still_stops_the_run(monkeypatch, ctrl_c):
    stacked = embedded._stacked

    def catching(*given):
        with suppress(KeyboardInterrupt):
            signal.raise_signal(signal.SIGINT)
        return stacked(*given)

    monkeypatch.setattr(embedded, "_stacked", catching)
    with pytest.raises(KeyboardInterrupt):
        dualform.analyse(one("3.21 - x - y**2 / 9"))
    with interruptible():
        assert signal.getsignal(signal.SIGINT) is not signal.default_int_handler
    assert signal.getsignal(signal.SIGINT) is signal.default_int_handler
