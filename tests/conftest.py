import os
import shutil
import sys
from dataclasses import dataclass

os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")

import pytest
from hypothesis import HealthCheck, Phase, settings

from dualform import cli, registers

settings.register_profile(
    "seeded",
    derandomize=True,
    deadline=None,
    max_examples=15,
    database=None,
    phases=[Phase.explicit, Phase.generate],
    suppress_health_check=list(HealthCheck),
)
settings.load_profile("seeded")


@dataclass
class Outcome:
    code: int
    out: str
    err: str


@pytest.fixture(autouse=True)
def no_extension_outlives_its_test(monkeypatch):
    for register in (registers.STRUCTURES, registers.DISTRIBUTIONS, registers.FILTER_CRITERIA):
        monkeypatch.setattr(register, "added", dict(register.added))


@pytest.fixture
def command(tmp_path, monkeypatch, capsys):
    """Runs `dualform ...` in this process, in an empty folder."""
    monkeypatch.chdir(tmp_path)
    monkeypatch.delenv("DUALFORM_DEBUG", raising=False)

    def run(*args):
        monkeypatch.setattr(sys, "argv", ["dualform", *map(str, args)])
        with pytest.raises(SystemExit) as exit:
            cli.main()
        return Outcome(exit.value.code or 0, *capsys.readouterr())

    return run


@pytest.fixture(scope="session")
def executable():
    """A real IPOPT: the one on PATH, or the one that DUALFORM_IPOPT names."""
    if found := os.environ.get("DUALFORM_IPOPT") or shutil.which("ipopt"):
        return found
    stop = pytest.fail if os.environ.get("DUALFORM_SKIP_NOTHING") else pytest.skip
    stop("there is no ipopt executable: 'conda install -c conda-forge ipopt' gives one")
