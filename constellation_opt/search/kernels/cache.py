"""numba's cache on disk, made dispensable: what cannot be read or written is compiled anew."""

import hashlib
import pickle
from contextlib import suppress
from typing import Any

from numba.core.caching import FunctionCache
from numba.core.serialize import dumps


class DispensableCache(FunctionCache):
    """Unpickling a damaged file can raise anything, so no kind of exception is singled out."""

    def __init__(self, function: Any) -> None:
        super().__init__(function)
        self._cache_file: Any = _SealedEntries(self._cache_file)

    def load_overload(self, sig: Any, target_context: Any) -> Any:
        with suppress(Exception):
            return super().load_overload(sig, target_context)
        return None

    def save_overload(self, sig: Any, data: Any) -> None:
        with suppress(Exception):
            super().save_overload(sig, data)


class _SealedEntries:
    """Each entry carries its checksum and its key.

    numba would run damaged machine code. And if it can write the index but not the entry, the
    index may point to what an earlier process left for other types or another processor.
    """

    def __init__(self, files: Any) -> None:
        self._files = files

    def load(self, key: Any) -> Any:
        if (entry := self._files.load(key)) is None:
            return None
        checksum, content = entry
        if checksum != hashlib.sha256(content).digest():
            return None
        saved_for, data = pickle.loads(content)
        return data if saved_for == key else None

    def save(self, key: Any, data: Any) -> None:
        content = dumps((key, data))
        entry = hashlib.sha256(content).digest(), content
        try:
            self._files.save(key, entry)
        except Exception:  # A damaged index would fail every later process too.
            self.flush()
            self._files.save(key, entry)

    def flush(self) -> None:
        self._files.flush()
