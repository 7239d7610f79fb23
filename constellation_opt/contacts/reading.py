"""`read_contacts`: any sources in, one chart out."""

from typing import Any

import pandas as pd

from constellation_opt.chart import Chart


def read_contacts(source: Any, **options: Any) -> Chart:
    if isinstance(source, list | tuple):
        (source,) = source
    if isinstance(source, Chart):
        return source
    if isinstance(source, pd.DataFrame):
        return Chart(source)
    return Chart(
        pd.read_csv(source, dtype={"satellite": str, "station": str}), sources=(str(source),)
    )
