"""The scripts and the data that make a page's timeline and schedule interactive.

Bokeh draws the timeline. Its script is read from the installed package, and goes into the page.
"""

import base64
import gzip
import hashlib
import json
from importlib.resources import files
from typing import Any

from constellation_opt.report.canvas import FAINT

_OWN_SCRIPTS = ("format.js", "schedule.js", "marks.js", "timeline.js", "start.js")
_PACKING_LEVEL = 6


def explorer_parts(data: dict[str, Any]) -> dict[str, Any]:
    """The scripts, their hashes for the page's policy, and the data.

    The data is packed as base64, so no name in it can end a script or start a tag.
    """
    from bokeh.resources import Resources

    own = files("constellation_opt.report") / "templates"
    scripts = [
        *Resources(mode="inline", components=["bokeh"], log_level="warn").js_raw,
        "\n".join((own / name).read_text(encoding="utf-8") for name in _OWN_SCRIPTS),
    ]
    text = json.dumps(data | {"plot": _empty_plot()}, separators=(",", ":"), allow_nan=False)
    return {
        "scripts": scripts,
        "hashes": [_base64(hashlib.sha256(script.encode()).digest()) for script in scripts],
        "data": _base64(gzip.compress(text.encode(), _PACKING_LEVEL, mtime=0)),
    }


def _base64(content: bytes) -> str:
    return base64.b64encode(content).decode()


def _empty_plot() -> Any:
    """The script fills in the marks and the ticks of whatever is in view.

    No user's text goes to Bokeh, which would read some of it as TeX or HTML.
    """
    from bokeh import models
    from bokeh.embed import json_item

    plot = models.Plot(
        name="plot",
        x_range=models.Range1d(0, 1),
        y_range=models.Range1d(1, 0),
        sizing_mode="stretch_both",
        min_border=0,
        toolbar_location=None,
        outline_line_color=None,
        background_fill_color=None,
        border_fill_color=None,
        lod_threshold=None,
    )
    ticker = models.FixedTicker(name="ticker", ticks=[])
    plot.add_layout(models.Grid(dimension=0, ticker=ticker, grid_line_color=FAINT))
    sides = {side: side for side in ("left", "right", "top", "bottom")}
    source = models.ColumnDataSource({name: [] for name in (*sides, "colour")}, name="marks")
    plot.add_glyph(source, models.Quad(**sides, fill_color="colour", line_color=None))
    box = models.BoxZoomTool(dimensions="width")
    wheel = models.WheelZoomTool(dimensions="width", modifiers={"ctrl": True}, maintain_focus=False)
    plot.add_tools(box, wheel)
    plot.toolbar.active_drag, plot.toolbar.active_scroll = box, wheel
    return json_item(plot)
