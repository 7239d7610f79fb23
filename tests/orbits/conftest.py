import itertools

import pytest

from constellation_opt.orbits import simulate
from constellation_opt.support.errors import InputError
from tests.orbits.samples import PAIR, SITES, START, as_tle


@pytest.fixture
def write(tmp_path):
    """Save text or bytes under a name that does not tell the format."""
    numbers = itertools.count(1)

    def save(content):
        path = tmp_path / f"input{next(numbers)}.txt"
        path.write_bytes(content.encode() if isinstance(content, str) else content)
        return path

    return save


@pytest.fixture
def run(write):
    """Simulate, with the sample satellites and sites wherever the options name none."""

    def simulated(**options):
        given = options.keys() & {"tle", "walker", "pool", "elements"}
        satellites = {} if given else {"tle": write(as_tle(PAIR))}
        return simulate(**{"sites": SITES, "start": START, "duration": "6h"} | satellites | options)

    return simulated


@pytest.fixture
def refusal(run):
    def faults(**options):
        with pytest.raises(InputError) as caught:
            run(**options)
        return caught.value.faults

    return faults
