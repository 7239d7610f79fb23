"""The kinds of array that are passed around, and arithmetic on indices."""

import numpy as np
from numpy.typing import ArrayLike, NDArray

Floats = NDArray[np.float64]
Ints = NDArray[np.int64]
Mask = NDArray[np.bool_]


def ranges(first: Ints, stop: Ints) -> Ints:
    """arange(first[0], stop[0]), arange(first[1], stop[1]), … joined."""
    lengths = stop - first
    return np.repeat(first - np.cumsum(lengths) + lengths, lengths) + np.arange(lengths.sum())


def distinct(numbers: Ints) -> Ints:
    """As `np.unique`, whose hashing is many times slower on long arrays."""
    numbers = np.sort(numbers)
    return numbers[np.diff(numbers, prepend=numbers[:1] - 1) > 0]


def offsets(lengths: ArrayLike) -> Ints:
    return np.concatenate(([0], np.cumsum(lengths))).astype(np.int64)


def group_indices(codes: Ints, count: int) -> list[Ints]:
    """For each code from 0 to count − 1, the places where it occurs, in rising order."""
    order = np.argsort(codes, kind="stable")
    order.flags.writeable = False
    return np.split(order, np.cumsum(np.bincount(codes, minlength=count))[:-1])
