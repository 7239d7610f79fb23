"""A file name for each user's name: inside the folder, and its own on any file system."""

import hashlib
import re
import unicodedata
from collections import Counter
from collections.abc import Sequence

# File systems allow 255 bytes, and some store a letter in three times the bytes of UTF-8.
_MOST_BYTES, _HASH_DIGITS = 72, 12
# Windows takes these for devices, with any suffix.
_DEVICE = re.compile(r"(con|prn|aux|nul|(com|lpt)[0-9¹²³]) *(\.|\Z)", re.IGNORECASE)


def file_stems(names: Sequence[str]) -> dict[str, str]:
    """A safe name is its own stem. Any other gets `~`, which no safe one has, and a hash."""
    alike = Counter(map(_folded, names))
    stems = {}
    for name in names:
        stem = _tamed(name)
        if stem != name or alike[_folded(name)] > 1:
            digest = hashlib.sha256(name.encode(errors="surrogatepass")).hexdigest()
            stem = f"{stem}~{digest[:_HASH_DIGITS]}"
        stems[name] = stem
    return stems


def _tamed(name: str) -> str:
    kept = "".join(c if unicodedata.category(c)[0] in "LMN" or c in " .-_()" else "_" for c in name)
    kept = kept.encode()[:_MOST_BYTES].decode(errors="ignore").lstrip(" .-").rstrip(" .")
    return f"_{kept}" if not kept or _DEVICE.match(kept) else kept


def _folded(name: str) -> str:
    """Windows and macOS ignore case, and macOS how a letter is composed."""
    return unicodedata.normalize("NFKD", unicodedata.normalize("NFKD", name).upper().casefold())
