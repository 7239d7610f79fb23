"""Packed files: unpacking them, the limit on what they may grow to, and damage."""

import bz2
import gzip
import io
import lzma
import re
import zlib
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from functools import partial
from itertools import accumulate
from pathlib import PurePath
from typing import Any

from constellation_opt.contacts.tables.text import read_bytes
from constellation_opt.support.errors import InputError
from constellation_opt.support.files import PathLike

# More than ten million windows as text. A small file that unpacks to more would fill the memory.
MOST_BYTES = 10**9
_CHUNK = 2**20
_PADDING = re.compile(rb"\0*")


def read_unpacked(path: PathLike) -> bytes:
    """The file's bytes, unpacked if it is compressed with gzip, bzip2 or xz."""
    data = read_bytes(path)
    if not (unpack := _unpacker(data)):
        return data
    try:
        # Measuring first costs a second pass, but no memory for a file that is then refused.
        for size in accumulate(map(len, unpack(data))):
            check_size(size, str(path))
        data = b"".join(unpack(data))
    except (OSError, EOFError, zlib.error, lzma.LZMAError) as error:
        raise InputError(f"{path}: the compressed file is damaged or cut short: {error}") from None
    if _unpacker(data):
        raise InputError(f"{path}: it is compressed twice; unpack it once")
    return data


def check_size(unpacked: int, name: str) -> None:
    if unpacked > MOST_BYTES:
        raise InputError(
            f"{name}: it unpacks to more than the limit of {MOST_BYTES / 1e9:g} GB; "
            "split it, or save it as plain CSV"
        )


@contextmanager
def refusing_damage(message: str) -> Iterator[None]:
    """Other libraries' readers fail in many ways on a damaged file, with no common error type."""
    try:
        yield
    except InputError:
        raise
    except Exception as error:
        raise InputError(f"{message}: {error}") from error


def stem(name: str) -> str:
    """`week` for both `week.csv` and `week.csv.gz`."""
    return PurePath(re.sub(r"(?i)(\.\w+)\.(gz|bz2|xz)$", r"\1", name)).stem


def _unpacker(data: bytes) -> Callable[[bytes], Iterator[bytes]] | None:
    if data.startswith(b"\x1f\x8b"):
        return _gzip_chunks
    # After its mark, bzip2 has a block, or the end of an empty stream.
    if re.match(rb"BZh\d(1AY&SY|\x17rE8P\x90)", data):
        return partial(_stream_chunks, bz2.BZ2Decompressor)
    if data.startswith(b"\xfd7zXZ\x00"):
        return partial(_stream_chunks, partial(lzma.LZMADecompressor, lzma.FORMAT_XZ))
    return None


def _gzip_chunks(data: bytes) -> Iterator[bytes]:
    with gzip.open(io.BytesIO(data)) as stream:
        yield from iter(partial(stream.read, _CHUNK), b"")


def _stream_chunks(new_decompressor: Callable[[], Any], data: bytes) -> Iterator[bytes]:
    """Every stream. `bz2.open` and `lzma.open` stop quietly at padding or a damaged later one."""
    place = 0
    while (padding := _PADDING.match(data, place)) and (place := padding.end()) < len(data):
        stream = new_decompressor()
        while not stream.eof:
            packed = data[place : place + _CHUNK] if stream.needs_input else b""
            if stream.needs_input and not packed:
                raise EOFError("it ends inside a stream")
            place += len(packed)
            yield stream.decompress(packed, _CHUNK)
        place -= len(stream.unused_data)
