"""Explorers: sliders over a function that draws a figure."""

import html
import math
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import Any

import ipywidgets as widgets
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from popmodels.display.style import as_png, finished

Draw = Callable[..., Axes | Figure]

SCREEN_DPI = 110


@dataclass(frozen=True)
class Slider:
    """A control from `low` to `high`: whole-numbered if `step` is an int, logarithmic if None."""

    label: str
    low: float
    high: float
    step: float | None = None

    def widget(self, value: float) -> widgets.ValueWidget:
        """The control, its range widened if need be to start at `value`."""
        low, high = min(self.low, value), max(self.high, value)
        look = {
            "value": value,
            "description": self.label,
            "style": {"description_width": "15em"},
            "layout": {"width": "36em", "max_width": "98%"},
        }
        if self.step is None and low > 0:
            ends = {"min": math.log10(low), "max": math.log10(high)}
            return widgets.FloatLogSlider(step=0.05, readout_format=".3g", **ends, **look)
        if isinstance(self.step, int) and isinstance(value, int):
            return widgets.IntSlider(min=low, max=high, step=self.step, **look)
        step = self.step or high / 100  # zero has no place on a logarithmic scale
        places = max(len(f"{x:.6f}".rstrip("0").partition(".")[2]) for x in (step, value))
        readout = f".{places}f"
        return widgets.FloatSlider(min=low, max=high, step=step, readout_format=readout, **look)


class Explorer(widgets.VBox):
    """Sliders, one picture that is replaced in place, and the command for the present settings.

    `values` holds every argument of `draw`. If `seed` is among them, it stays as it is until
    "new draw" is pressed. `command` turns settings into the line that reproduces them.
    """

    def __init__(
        self,
        draw: Draw,
        values: Mapping[str, Any],
        sliders: Mapping[str, Slider],
        command: Callable[[Mapping[str, Any]], str],
    ) -> None:
        self.draw, self.settings, self._command = draw, dict(values), command
        self.controls = {name: slider.widget(values[name]) for name, slider in sliders.items()}
        self.picture = widgets.Image(format="png", layout={"max_width": "100%", "width": "720px"})
        self.message = widgets.HTML()
        self.command = widgets.HTML(layout={"display": "none"})
        self.new_draw = widgets.Button(description="new draw", tooltip="Use other random numbers")
        reveal = widgets.ToggleButton(description="show command")
        buttons = widgets.HBox([self.new_draw, reveal] if "seed" in values else [reveal])
        parts = [*self.controls.values(), buttons, self.command, self.message, self.picture]
        super().__init__(parts)
        self.add_class("popmodels-explorer")

        for name, control in self.controls.items():
            control.observe(lambda change, name=name: self._move(name, change.new), "value")
        self.new_draw.on_click(lambda _: self._move("seed", self.settings["seed"] + 1))
        reveal.observe(self._reveal, "value")
        self.redraw()

    def redraw(self) -> None:
        """Draw the present settings, or say why they have no picture."""
        self.command.value = f"<code>{html.escape(self._command(self.settings))}</code>"
        try:
            png = as_png(finished(self.draw(**self.settings)), dpi=SCREEN_DPI, quick=True)
        except ValueError as error:
            self.message.value = f"No picture for these settings: {html.escape(str(error))}"
            self.picture.layout.visibility = "hidden"
        else:
            self.picture.value, self.message.value = png, ""
            self.picture.layout.visibility = "visible"

    def _move(self, name: str, value: float) -> None:
        # A slider's 0.30000000000000004 should be drawn, and reproduced, as 0.3.
        self.settings[name] = float(f"{value:.4g}") if isinstance(value, float) else value
        self.redraw()

    def _reveal(self, change: Any) -> None:
        self.command.layout.display = None if change.new else "none"

    def __repr__(self) -> str:
        return "An explorer stands here. Run the notebook in JupyterLab to move its sliders."
