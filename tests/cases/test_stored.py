"""What users have stored must open, whole. The files in stored/ are never edited."""

import json
import tomllib
from pathlib import Path

import jsonschema
import pytest
from helpers import awkward, bundled

import dualform
from dualform import InputError
from dualform.cases.bundled import FOLDER
from dualform.cases.schema import json_schema

STORED = Path(__file__).parent / "stored"


def holds(whole, part):
    if isinstance(part, dict):
        return all(holds(whole[key], value) for key, value in part.items())
    if isinstance(part, list):
        return len(whole) == len(part) and all(map(holds, whole, part))
    return whole == part


def test_format_1():
    stored = json.loads((STORED / "format1.json").read_text())
    result = dualform.load_result(STORED / "format1.json")
    assert holds(result.to_dict(), stored)
    again = dualform.analyse(STORED / "format1.toml")
    assert again.top_event.beta == pytest.approx(result.top_event.beta, abs=1e-3)
    assert stored.keys() <= again.to_dict().keys()


@pytest.mark.parametrize("make", [lambda: bundled("filter_group1"), awkward])
def test_a_saved_result_makes_the_same_reports(make, command, tmp_path):
    result = make()
    result.report("saved.json")
    assert dualform.load_result("saved.json") == result
    assert command("report", "saved.json", "--report", "a.html", "--report", "a.tex").code == 0
    for extension in ("html", "tex"):
        result.report(f"b.{extension}")
        assert Path(f"a.{extension}").read_bytes() == Path(f"b.{extension}").read_bytes()


@pytest.mark.parametrize(
    ("change", "says"),
    [
        (lambda text: text[:500], "not valid JSON"),
        (lambda text: "[" * 100_000, "not valid JSON"),
        (lambda text: "[1]", "no saved result"),
        (lambda text: text.replace('"format": 1', '"format": 99'), "Upgrade"),
        (lambda text: text.replace('"limit_states"', '"states"'), "limit_states"),
        (lambda text: text.replace('"governing": "', '"governing": "x'), "does not fit"),
    ],
)
def test_a_damaged_result(change, says, tmp_path):
    (tmp_path / "r.json").write_text(change((STORED / "format1.json").read_text()))
    with pytest.raises(InputError, match=says):
        dualform.load_result(tmp_path / "r.json")


def test_the_published_schema_is_current_and_can_refuse():
    schema = json.loads((Path(__file__).parents[2] / "docs" / "case.schema.json").read_text())
    assert schema == json_schema(), "run: dualform schema > docs/case.schema.json"
    for path in [*FOLDER.glob("*.toml"), STORED / "format1.toml"]:
        jsonschema.validate(tomllib.loads(path.read_text("utf-8")), schema)
    for bad in ({"variables": {"R": {"distribution": "normal", "stdev": 1}}}, {"filtre": {}}):
        with pytest.raises(jsonschema.ValidationError):
            jsonschema.validate(bad, schema)


def test_checkpoints_of_format_1_are_resumed(tmp_path, monkeypatch):
    """Each holds one finished task, marked here so that it shows if it is done again."""
    monkeypatch.chdir(STORED)
    for kind, mark in (("sweep", '"governing": "'), ("rank", '"title": "')):
        (tmp_path / kind).write_text(
            (STORED / f"format1.{kind}").read_text().replace(mark, mark + "kept ")
        )
    over = {"R.mean": [5 + i / 10 for i in range(9)]}
    swept = dualform.sweep("format1.toml", over, only="weir", checkpoint=tmp_path / "sweep")
    kept = [point.systems["weir"].governing.startswith("kept") for point in swept.points]
    assert kept == [True] * 8 + [False]
    ranked = dualform.rank(["format1.toml", "balderhead"], checkpoint=tmp_path / "rank")
    assert [case.title for case in ranked.cases] == ["Balderhead Dam filter", "kept A weir"]
