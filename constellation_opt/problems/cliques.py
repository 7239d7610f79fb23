"""Pairs that clash, merged into cliques: sets of which at most one may be chosen."""

from collections.abc import Iterator

import numpy as np

from constellation_opt.support.arrays import Ints


def covering_cliques(first: Ints, second: Ints) -> Iterator[list[int]]:
    """Maximal cliques, grown greedily until each pair (first[n], second[n]) is in one.

    It is fastest if the numbers that clash are near each other, as they are in order of time.
    """
    if not len(first):
        return
    # A set is an integer. Seen from k, its bit `width + d` stands for the number k + d.
    width = int(np.abs(second - first).max())
    own, other = np.concatenate([first, second]), np.concatenate([second, first])
    byte, bit = np.divmod(other - own + width, 8)
    packed = np.zeros((own.max() + 1, width // 4 + 1), np.uint8)
    np.bitwise_or.at(packed, (own, byte), (1 << bit).astype(np.uint8))
    clashes = [int.from_bytes(row.tobytes(), "little") for row in packed]
    # A pair waits with its lower number.
    uncovered = [others >> width << width for others in clashes]
    for k in range(len(clashes)):
        while waiting := uncovered[k]:
            distances, members, candidates = [0], 1 << width, clashes[k]
            while candidates:
                preferred = candidates & waiting or candidates
                lowest = preferred & -preferred
                distances.append(d := lowest.bit_length() - 1 - width)
                members |= lowest
                candidates &= clashes[k + d] << d if d > 0 else clashes[k + d] >> -d
            for d in distances:
                if d >= 0:
                    uncovered[k + d] &= ~(members >> d)
            yield sorted(k + d for d in distances)
