"""A section as xslope takes it: written to its workbook, and read back."""

import contextlib
import io
import tempfile
from pathlib import Path

from xslope.fileio import load_slope_data, save_slope_data_to_xlsx


def quietly(work, *args, **keywords):
    with contextlib.redirect_stdout(io.StringIO()):
        return work(*args, **keywords)


def slope_data(**given):
    scalars = {"unit_system": "si", "gamma_water": 9.81, "time_unit": "sec"}
    scalars |= dict.fromkeys(("tcrack_depth", "tcrack_water", "k_seismic"), 0.0)
    with tempfile.TemporaryDirectory() as folder:
        quietly(save_slope_data_to_xlsx, scalars | given, file := str(Path(folder, "case.xlsx")))
        return quietly(load_slope_data, file)
