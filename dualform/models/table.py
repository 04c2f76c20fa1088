"""The table of a case file that describes one structure."""

from collections.abc import Mapping
from pathlib import Path
from typing import Any

from dualform.models.problem import Problem
from dualform.models.structure import Contribution
from dualform.models.validation import Schema
from dualform.models.variables.space import Space


class Table(Schema):
    """A structure's table. Its keys are this class's annotated fields, as in pydantic."""

    def contribute(self, inputs: Space) -> Contribution:
        """Its limit states and systems. `inputs` are the user's own variables and constants:
        `name in inputs`, `inputs.means[name]`. This runs again whenever a datum changes."""
        raise NotImplementedError

    def contribute_beside(self, inputs: Space, tables: Mapping[str, "Table"]) -> Contribution:
        """For one that needs the case's other tables."""
        return self.contribute(inputs)

    def check(self, problem: Problem) -> None:
        """Refuse whatever does not fit the case as a whole."""

    def saved(self, folder: Path) -> dict[str, Any]:
        """Its keys, for a case file in that folder."""
        return self.model_dump(mode="json", exclude_unset=True, exclude_none=True)
