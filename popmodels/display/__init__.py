"""One plot style, shared plots, text for notebooks, and widgets."""

from popmodels.display.plots import bars, histogram, trajectories
from popmodels.display.style import BLUE, GREEN, GREY, ORANGE, RED, SKY, THEORY, panel, panels
from popmodels.display.text import rounded, say, typeset
from popmodels.display.widgets import Slider

__all__ = [
    "BLUE",
    "GREEN",
    "GREY",
    "ORANGE",
    "RED",
    "SKY",
    "THEORY",
    "Slider",
    "bars",
    "histogram",
    "panel",
    "panels",
    "rounded",
    "say",
    "trajectories",
    "typeset",
]
