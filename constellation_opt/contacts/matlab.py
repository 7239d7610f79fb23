"""MATLAB's .mat files: tables such as those of accessIntervals, and N×3 matrices."""

import warnings
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from constellation_opt.errors import InputError


def is_mat_file(data: bytes) -> bool:
    return data.startswith(b"MATLAB") and b"MAT-file" in data[:30]


def read_variables(path: Path, name: str) -> dict[str, pd.DataFrame]:
    """The variables that could hold contacts, with rows numbered from 1 as in MATLAB."""
    from matio import load_from_mat

    try:
        with warnings.catch_warnings(record=True) as caught:
            warnings.simplefilter("always")
            variables = load_from_mat(str(path))
    # The reader fails in many ways on a damaged file, and has no error type of its own.
    except Exception as error:
        raise InputError(f"{name}: the .mat file is damaged or cut short: {error}") from error
    # MATLAB stores a datetime that has a zone in UTC, and mat-io tells of it only by a warning.
    zoned = any("timezone" in str(warning.message) for warning in caught)
    frames = {}
    for variable, value in variables.items():
        if (frame := _as_frame(value)) is not None:
            for column in frame.select_dtypes("datetime") if zoned else ():
                frame[column] = frame[column].dt.tz_localize("UTC")
            frames[variable] = frame.set_axis(pd.RangeIndex(1, len(frame) + 1))
    if not frames:
        found = ", ".join(variable for variable in variables if not variable.startswith("__"))
        raise InputError(f"{name}: no table and no N×3 matrix among its variables ({found})")
    return frames


def _as_frame(value: Any) -> pd.DataFrame | None:
    if isinstance(value, pd.DataFrame):
        frame = value.reset_index() if isinstance(value.index, pd.DatetimeIndex) else value
        for column in frame.select_dtypes(object, exclude="str"):
            frame[column] = frame[column].map(_unwrap)
        return frame
    if isinstance(value, np.ndarray) and value.shape[1:] == (3,) and value.dtype.kind in "iuf":
        return pd.DataFrame(value.astype(float))
    return None


def _unwrap(cell: Any) -> Any:
    """A cell array holds each text as an array of its own."""
    while isinstance(cell, np.ndarray) and cell.size <= 1:
        cell = cell.item() if cell.size else None
    return cell
