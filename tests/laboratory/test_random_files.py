"""A random file is read back equal or refused by name, and never read differently."""

from dataclasses import replace

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from lab_sheets import ASTM, HYDROMETER, QUANTITIES, UNITS, WORDS, Style, ags_rows, rows_of, saved

from dualform import InputError, read_gradations

LAYOUTS = ["wide", "transposed", "long", "stacked", "two tables", "ags4", "ags3"]
NAMES = ["Tätt {}", "TP{}", "Crest {}", "Retaining wall {}", "Upper berm {}", "Bypass {}", "{}.5"]
TEXT = [(",", ".", "utf-8"), (";", ",", "cp1252"), ("\t", ".", "utf-16"), (",", ".", "utf-8-sig")]
HOW = st.sampled_from(["xlsx", "xls", "ods", *TEXT])


@st.composite
def files(draw, layout):
    """The curves by name, and their rows."""
    sieves = sorted(draw(st.sets(st.sampled_from(list(ASTM)), min_size=4)))
    sieves = [*HYDROMETER, *sieves] if layout == "two tables" else sieves
    percents = st.lists(st.integers(20, 990), min_size=len(sieves) - 1, max_size=len(sieves) - 1)
    name = draw(st.sampled_from(NAMES))
    curves = {
        name.format(i): dict(zip(sieves, [p / 10 for p in sorted(draw(percents))] + [100.0]))
        for i in range(draw(st.integers(1, 5)))
    }
    if layout.startswith("ags"):
        return curves, ags_rows(curves, layout)
    style = Style(
        layout,
        draw(st.sampled_from(QUANTITIES[:2] if layout == "two tables" else QUANTITIES)),
        draw(st.sampled_from(list(WORDS))),
        draw(st.sampled_from([*UNITS, "astm"])),
        draw(st.sampled_from(["{} ({})", "{} [{}]", "{}_{}", "{}, {}", "{} in {}"])),
        *draw(st.tuples(*[st.booleans()] * 3)),
    )
    style = replace(
        style,
        language="en" if style.quantity == "fraction" else style.language,
        washed=style.washed and "mass" in style.quantity,
    )
    rows = rows_of(curves, style)
    return curves, [["Job", 2417], [], *rows, [], ["Oven dried"]] if draw(st.booleans()) else rows


@pytest.fixture(scope="module")
def path(tmp_path_factory):
    return tmp_path_factory.mktemp("laboratory") / "results"


@pytest.mark.parametrize("layout", LAYOUTS)
def test_read_back_equal_or_refused_by_name(path, layout):
    refused = []

    @settings(max_examples=50)
    @given(files(layout), HOW)
    def read_back(drawn, how):
        curves, rows = drawn
        path.write_bytes(saved(rows, how))
        try:
            found = read_gradations(path)
        except InputError as error:
            assert "Settle it with --" in str(error)
            refused.append(True)
            return
        refused.append(False)
        assert [s.name.removesuffix(" 1.50").replace(",", ".") for s in found.samples] == list(
            curves
        )
        for sample, curve in zip(found.samples, curves.values()):
            assert sample.sieves == pytest.approx(list(curve))
            assert sample.passing == pytest.approx(list(curve.values()))
        assert not [w for w in found.warnings if "washed through" not in w]

    read_back()
    assert sum(refused) < 0.05 * len(refused)


DAMAGE = st.tuples(st.integers(0, 10**4), st.binary(max_size=3), st.integers(0, 9))


@settings(max_examples=120)
@given(st.sampled_from(LAYOUTS).flatmap(files), HOW, st.lists(DAMAGE, min_size=1, max_size=4))
def test_a_corrupted_file_gives_curves_or_a_message(path, drawn, how, damage):
    content = saved(drawn[1], how)
    for at, added, removed in damage:
        at %= len(content) + 1
        content = content[:at] + added + content[at + removed :]
    path.write_bytes(content)
    try:
        found = read_gradations(path)
    except InputError as error:
        assert str(error).startswith(str(path))
    else:
        assert all(0 <= p <= 100 for sample in found.samples for p in sample.passing)
