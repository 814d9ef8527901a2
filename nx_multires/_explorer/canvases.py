"""The page's two Bokeh plots. They start empty, and `canvas.js` fills their named sources."""

from typing import Any

from nx_multires.plot._style import GREY, INK

try:
    from bokeh import events, models
    from bokeh.core.types import ID
    from bokeh.embed import json_item
    from bokeh.plotting import figure
    from bokeh.resources import Resources
except ImportError as error:
    raise ImportError(
        'fit.explore() needs Bokeh, which comes with the extra "explore". In a clone of '
        'nx_multires, run: pip install ".[explore]"'
    ) from error

_EVENTS = {
    "hover": events.MouseMove,
    "leave": events.MouseLeave,
    "tap": events.Tap,
    "moved": events.RangesUpdate,
}


def _layer(glyph: Any, name: str, columns: str, **look: Any) -> None:
    """Add a glyph whose `columns` come from the source of this name."""
    source = models.ColumnDataSource({column: [] for column in columns.split()}, name=name)
    glyph(source=source, **{column: column for column in columns.split()}, **look)


def _canvas(name: str) -> dict[str, Any]:
    zoom = models.WheelZoomTool(zoom_on_axis=False)
    plot: Any = figure(
        x_range=models.Range1d(name="across"),
        y_range=models.Range1d(name="up"),
        tools=[models.PanTool(), zoom],
        active_scroll=zoom,
        toolbar_location=None,
        x_axis_type=None,
        y_axis_type=None,
        sizing_mode="stretch_both",
        min_border=0,
        outline_line_color=None,
    )
    if name == "space":
        ticker = models.SingleIntervalTicker(interval=1, name="grid")
        for dimension in (0, 1):
            plot.add_layout(models.Grid(dimension=dimension, ticker=ticker, grid_line_alpha=0.5))
    _layer(plot.multi_line, "between", "xs ys line_width line_alpha", line_color=GREY)
    _layer(plot.circle, "discs", "x y radius fill_color line_color fill_alpha", line_alpha=0.45)
    _layer(plot.segment, "ties", "x0 y0 x1 y1 line_width line_alpha", line_color=GREY)
    _layer(plot.patches, "heads", "xs ys", fill_color=GREY, line_color=None)
    _layer(plot.scatter, "nodes", "x y size marker fill_color fill_alpha line_color")
    _layer(plot.segment, "bar", "x0 y0 x1 y1", line_color=INK, line_width=2)
    # The overlay is painted by itself, so hovering does not redraw the whole network.
    top = {"level": "overlay", "line_color": INK}
    _layer(plot.circle, "opened", "x y radius", fill_color=None, line_width=1.5, **top)
    _layer(plot.segment, "partners", "x0 y0 x1 y1", line_alpha=0.4, line_width=2, **top)
    _layer(plot.scatter, "named", "x y size marker", fill_color=None, **top)
    _layer(
        plot.circle, "uncertainty", "x y radius", color=INK, fill_alpha=0.05, line_alpha=0.2, **top
    )
    _layer(plot.segment, "own", "x0 y0 x1 y1", line_alpha=0.7, **top)
    likely = top | {"line_color": "#D55E00", "line_dash": "dashed", "line_width": 2}
    _layer(plot.segment, "likely", "x0 y0 x1 y1", **likely)
    _layer(plot.scatter, "ring", "x y size", fill_color=None, line_width=2, **top)
    lettering = {"text_font_size": "12px", "text_align": "center", "text_baseline": "middle"}
    lettering |= {"background_fill_color": "white", "text_color": INK, "level": "overlay"}
    columns = "x y text x_offset y_offset text_font_style"
    _layer(plot.text, "names", columns, background_fill_alpha=0.7, **lettering)
    for method, event in _EVENTS.items():
        plot.js_on_event(event, models.CustomJS(code=f"explorer.{name}?.{method}(cb_obj)"))
    return dict(json_item(plot, ID(name)))


def canvases() -> dict[str, Any]:
    return {name: _canvas(name) for name in ("map", "space")}


def bokeh_scripts() -> str:
    return Resources(mode="inline", components=["bokeh"], log_level="warn").render_js()
