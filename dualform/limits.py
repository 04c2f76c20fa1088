"""The sizes past which input is refused. docs/case-file.md lists them for users."""

from dualform.errors import InputError

FILE_BYTES = 2_000_000
RESULT_BYTES = 200_000_000
VARIABLES = 1_000
CONSTANTS = 10_000
LIMIT_STATES = 1_000
SYSTEMS = 1_000
CORRELATION_PAIRS = 20_000
FITTED_SAMPLES = 2_000
QUANTILES = 100
QUANTITIES = 1_000
TABLE_POINTS = 200
AT_LEAST_OF = 40
FUNCTION_VARIABLES = 40
STATE_VARIABLES = 500
LINE_POINTS = 500
ZONES = 40
ZONE_POINTS = 1_000
FIELDS = 8
FIELD_MODES = 150
FIELD_CELLS = 1_500
FIELD_SCALES = 400
MESH_NODES = 150_000
SEEPAGE_VARIABLES = 12
SWEEP_POINTS = 200_000
NAME_LENGTH = 200
FORMULA_LENGTH = 50_000
NESTING = 100
SAMPLES = 10_000_000_000


def check(count: int, limit: int, what: str, remedy: str = "Split the case.") -> None:
    if count > limit:
        raise InputError(f"{count:,} {what} is past the limit of {limit:,}. {remedy}")


VARIED = 60
"""Data that one optimisation varies."""
