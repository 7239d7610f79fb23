"""MATLAB's .mat files: tables such as those of accessIntervals, and N×3 matrices."""

import struct
import zlib
from importlib.resources import files
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from constellation_opt.contacts.tables.silence import without_warnings
from constellation_opt.contacts.tables.unpacking import check_size, refusing_damage
from constellation_opt.support.errors import InputError

# From the level 5 MAT-file format, which MATLAB's -v6 and -v7 write.
_BYTE_ORDERS = {b"\x00\x01IM": "<", b"\x01\x00MI": ">"}
_DATA_TYPES = {1, 2, 3, 4, 5, 6, 7, 9, 12, 13, 16, 17, 18}
_MATRIX, _COMPRESSED = 14, 15
_CHAR_CLASS, _SPARSE_CLASS, _LAST_NUMERIC_CLASS = 4, 5, 15
_COMPLEX_FLAG = 0x800
# These many bytes unpack to 16 MB at most.
_PACKED_CHUNK = 2**14


def is_mat_file(data: bytes) -> bool:
    return data.startswith(b"MATLAB") and b"MAT-file" in data[:30]


def read_variables(path: Path, data: bytes, name: str) -> dict[str, pd.DataFrame]:
    """The variables that could hold contacts, with rows numbered from 1 as in MATLAB."""
    if path.is_file() and path.stat().st_size != len(data):
        raise InputError(f"{name}: it is a compressed .mat file; unpack it first")
    # Importing mat-io sets this option for the whole process; leaving the block restores it.
    with without_warnings(), pd.option_context("future.infer_string", True):
        from matio import load_from_mat

    frames = {}
    packed: list[memoryview] = []
    with refusing_damage(f"{name}: the .mat file is damaged or cut short"):
        if data[124:128] in _BYTE_ORDERS:
            _check_elements(memoryview(data)[128:], _BYTE_ORDERS[data[124:128]], packed)
            _check_packed(packed, name)
        elif data[512:516] == b"\x89HDF":
            check_size(_hdf5_size(path), name)
        with without_warnings():
            variables = load_from_mat(str(path))
            # mat-io drops the zones of dates, which only the unconverted objects still have.
            unconverted = load_from_mat(str(path), raw_data=True)
        for variable, value in variables.items():
            if (frame := _as_frame(value)) is not None:
                _restore_zones(frame, unconverted[variable])
                frames[variable] = frame.set_axis(pd.RangeIndex(1, len(frame) + 1))
    if not frames:
        found = ", ".join(variable for variable in variables if not variable.startswith("__"))
        raise InputError(f"{name}: no table and no N×3 matrix among its variables ({found})")
    return frames


def _check_elements(data: memoryview, order: str, packed: list[memoryview]) -> list[int]:
    """The elements' types. The compiled reader trusts them, and crashes on a bad one.

    Compressed elements are added to `packed`.
    """
    kinds = []
    while len(data) >= 8:
        kind, size = struct.unpack_from(f"{order}II", data)
        if kind >> 16:  # A small element has its size and its data inside the tag.
            kind, size = kind & 0xFFFF, 0
        body = data[8 : 8 + size]
        if len(body) < size or kind not in {*_DATA_TYPES, _MATRIX, _COMPRESSED}:
            raise ValueError("an element has an impossible type or size")
        if kind == _COMPRESSED:
            packed.append(body)
        elif kind == _MATRIX and size:
            _check_matrix(body, order, packed)
        kinds.append(kind)
        data = data[8 + size + (0 if kind == _COMPRESSED else -size % 8) :]
    return kinds


def _check_matrix(body: memoryview, order: str, packed: list[memoryview]) -> None:
    """An array of numbers is its flags, shape and name, then just the data that the flags say."""
    kinds = _check_elements(body, order, packed)
    (flags,) = struct.unpack_from(f"{order}I", body, 8)
    if _CHAR_CLASS <= flags & 0xFF <= _LAST_NUMERIC_CLASS:
        expected = 4 + bool(flags & _COMPLEX_FLAG) + 2 * (flags & 0xFF == _SPARSE_CLASS)
        if len(kinds) != expected or not _DATA_TYPES.issuperset(kinds):
            raise ValueError("an array does not match its description")


def _check_packed(elements: list[memoryview], name: str) -> None:
    """Unpacking shows their size, and by their checksums any damage."""
    size = 0
    for body in elements:
        stream = zlib.decompressobj()
        for start in range(0, len(body), _PACKED_CHUNK):
            size += len(stream.decompress(body[start : start + _PACKED_CHUNK]))
            check_size(size, name)
        if not stream.eof:
            raise ValueError("a compressed element is incomplete")


def _hdf5_size(path: Path) -> int:
    """MATLAB's -v7.3 writes HDF5, whose arrays state their sizes."""
    import h5py

    sizes = []
    with h5py.File(path) as file:
        file.visititems(lambda _, item: sizes.append(getattr(item, "nbytes", 0)))
    return sum(sizes)


def _as_frame(value: Any) -> pd.DataFrame | None:
    if isinstance(value, pd.DataFrame):
        frame = value.reset_index() if isinstance(value.index, pd.DatetimeIndex) else value
        for column in frame.columns[frame.dtypes == np.dtype(object)]:
            frame[column] = frame[column].map(_unwrap)
        return frame
    if isinstance(value, np.ndarray) and value.shape[1:] == (3,) and value.dtype.kind in "iuf":
        return pd.DataFrame(value.astype(float))
    return None


def _restore_zones(frame: pd.DataFrame, table: Any) -> None:
    """MATLAB stores a datetime that has a zone in UTC, and one without as the clock showed."""
    columns = frame.select_dtypes("datetime").columns
    if len(frame) and len(columns):
        for column, zone in zip(columns, _zones(table), strict=True):
            if zone == "UTCLeapSeconds":
                frame[column] = _without_leap_seconds(frame[column])
            if zone:
                frame[column] = frame[column].dt.tz_localize("UTC")


def _zones(table: Any) -> list[str]:
    """The zone of each column of dates, a timetable's row times first. No zone is empty text."""
    if table.classname == "timetable":
        fields = table.properties["any"][0, 0]
        times = fields["rowTimes"]
        # Evenly spaced row times are stored as an origin and a step.
        times = times[0, 0]["origin"] if isinstance(times, np.ndarray) else times
        variables = [times, *fields["data"].ravel()]
    else:
        variables = list(table.properties["data"].ravel())
    zones = []
    for variable in variables:
        if getattr(variable, "classname", None) == "datetime":
            zone = "".join(np.ravel(variable.properties.get("tz", "")))
            zones += [zone] * np.atleast_2d(variable.properties["data"]).shape[1]
    return zones


def _without_leap_seconds(dates: pd.Series) -> pd.Series:
    """In the zone UTCLeapSeconds, the stored count includes every leap second since 1972."""
    lines = (files("tzdata.zoneinfo") / "leapseconds").read_text(encoding="utf-8").splitlines()
    days = [" ".join(line.split()[1:4]) for line in lines if line.startswith("Leap")]
    midnights = pd.to_datetime(days, format="%Y %b %d") + pd.Timedelta(days=1)
    stored_midnights = midnights + pd.to_timedelta(np.arange(len(days)) + 1, unit="s")
    passed = stored_midnights.as_unit("ns").searchsorted(dates, side="right")
    return dates - pd.to_timedelta(passed, unit="s")


def _unwrap(cell: Any) -> Any:
    """A cell array holds each text as an array of its own."""
    while isinstance(cell, np.ndarray) and cell.size <= 1:
        cell = cell.item() if cell.size else None
    return cell
