"""The [project] table of a case file: the title block of its reports."""

from datetime import date
from typing import Annotated, Any

from pydantic import BeforeValidator

from dualform.models.structure import Contribution
from dualform.models.table import Table
from dualform.models.validation import Text
from dualform.models.variables.space import Space


def _as_text(value: Any) -> Any:
    """A date, or a revision's number, is seldom put in quotes."""
    return str(value) if isinstance(value, date) or type(value) in (int, float) else value


Entry = Annotated[Text, BeforeValidator(_as_text, json_schema_input_type=str | float)]


class ProjectTable(Table):
    """The title block of every report."""

    name: Entry = ""
    number: Entry = ""
    client: Entry = ""
    author: Entry = ""
    checked_by: Entry = ""
    revision: Entry = ""
    date: Entry = ""
    notes: Entry = ""

    def contribute(self, inputs: Space) -> Contribution:
        return Contribution({}, chosen_by=())
