"""Bytes to text: byte-order marks, UTF-16, code pages and line ends."""

import codecs
import re
from pathlib import Path

from constellation_opt.support.errors import InputError
from constellation_opt.support.files import PathLike

# UTF-32 comes first: its little-endian mark begins with that of UTF-16.
_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
    codecs.BOM_UTF8: "utf-8",
}
_SIGNATURES = {
    b"\x28\xb5\x2f\xfd": "it is compressed with Zstandard; unpack it first",
    b"PK\x03\x04": "it is a zip archive; unpack it first",
    b"\xd0\xcf\x11\xe0": "it is an old or encrypted Office file; save it as .xlsx or CSV",
    b"%PDF": "it is a PDF; export the table as text or CSV",
}
_UTF16_SAMPLE_BYTES = 2000
_ASSUMED_CODE_PAGE = "cp1252"
# Western words have their accents one or two at a time; other scripts come out as long runs.
_NOT_WESTERN = re.compile(r"\ufffd|[^\x00-\x7f\xa0]{4}")


def read_text(path: PathLike, encoding: str | None = None) -> str:
    """The text of a file, with `\\n` for every kind of line end."""
    return decode(read_bytes(path), str(path), encoding, notes=[])


def read_bytes(path: PathLike) -> bytes:
    try:
        return Path(path).read_bytes()
    except FileNotFoundError:
        raise InputError(f"{path}: no such file") from None
    except IsADirectoryError:
        raise InputError(f"{path}: is a folder; name the files in it") from None
    except (OSError, ValueError) as error:
        raise InputError(f"{path}: cannot read: {getattr(error, 'strerror', error)}") from None


def decode(data: bytes, name: str, encoding: str | None, notes: list[str]) -> str:
    """Text from a file's bytes. A code page that had to be assumed goes into `notes`."""
    for signature, advice in _SIGNATURES.items():
        if data.startswith(signature):
            raise InputError(f"{name}: not a text file: {advice}")
    marked = next((codec for mark, codec in _MARKS.items() if data.startswith(mark)), None)
    known = marked or encoding or _unmarked_utf16(data)
    try:
        text = data.decode(known or "utf-8")
    except UnicodeDecodeError as error:
        if known:
            line = data[: error.start].decode(known, "replace").count("\n") + 1
            raise InputError(f"{name}, line {line}: not valid {known}: {error.reason}") from None
        text = _decode_code_page(data, name, error.start, notes)
    except (LookupError, ValueError):
        raise InputError(f"--encoding: {encoding!r} is not a known text encoding") from None
    # Joined files have marks in the middle; DOS programs end a file with Ctrl-Z.
    text = text.replace("\ufeff", "").removesuffix("\x1a")
    if "\r" in text:
        text = text.replace("\r\r\n", "\n").replace("\r\n", "\n").replace("\r", "\n")
    if "\0" in text:
        line = text.count("\n", 0, text.index("\0")) + 1
        raise InputError(f"{name}, line {line}: binary data; the file is damaged or is not text")
    return text


def _unmarked_utf16(data: bytes) -> str | None:
    """Mostly Latin text in UTF-16 has a zero in every second byte."""
    head = data[:_UTF16_SAMPLE_BYTES]
    even, odd = head[0::2].count(0), head[1::2].count(0)
    if max(even, odd) > len(head) / 4 and min(even, odd) < len(head) / 40:
        return "utf-16-be" if even > odd else "utf-16-le"
    return None


def _decode_code_page(data: bytes, name: str, first: int, notes: list[str]) -> str:
    line = len(data[: first + 1].splitlines())
    # Text in a code page hardly ever holds a valid UTF-8 sequence, so this file mixes the two.
    if not data.decode("utf-8", "replace").replace("\ufffd", "").isascii():
        raise InputError(
            f"{name}, line {line}: a byte that is not UTF-8, in a file that partly is; save it "
            "again as UTF-8, or name its code page with --encoding"
        )
    text = data.decode(_ASSUMED_CODE_PAGE, "replace")
    if _NOT_WESTERN.search(text):
        raise InputError(
            f"{name}, line {line}: neither UTF-8 nor Windows-1252 text; if it is text at all, "
            "name its code page with --encoding, such as cp1250, cp1251, cp932 or gbk"
        )
    word = re.split(r"[\n\r\t,;]", text[max(0, first - 20) : first])[-1]
    word += re.split(r"[\n\r\t,;]", text[first : first + 20])[0]
    notes.append(
        f"{name}: not UTF-8, so read as Windows-1252, which gives {word.strip()!r} on line {line}; "
        "if that is wrong, name the code page with --encoding"
    )
    return text
