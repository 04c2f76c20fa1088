import runpy
from pathlib import Path

import pytest

EXAMPLES = Path(__file__).parent.parent / "examples"
PRINTED = {
    "anchors_and_drains": "sliding       3.800  3.800",
    "block": "The probability that overtopping fails",
    "formulation": "at S = 5.00",
    "implicit_block": "A metre more of bank adds",
    "outside_program": "calls of the function margin",
    "strength_curve": "The probability that sliding fails",
    "plugin": "the flood stays below the crest",
    "study": "piping reaches beta = 3.8",
}


@pytest.mark.parametrize("script", sorted(EXAMPLES.glob("*.py")), ids=lambda path: path.stem)
def test_each_runs(script, tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    runpy.run_path(str(script), run_name="__main__")
    assert PRINTED[script.stem] in capsys.readouterr().out
