"""Population growth and extinction: exact birth–death models, and fits to real counts."""

from typing import Any

from popmodels import growth
from popmodels.birthdeath import BirthDeath, linear, logistic, sis
from popmodels.birthdeath.diffusion import Diffusion
from popmodels.census import Census, fit_growth, read_census

__all__ = [
    "BirthDeath",
    "Census",
    "Diffusion",
    "fit_growth",
    "growth",
    "linear",
    "logistic",
    "read_census",
    "sis",
]


def __getattr__(name: str) -> Any:
    # Sweeps need Jupyter's machinery, which the mathematics should not have to load.
    if name in ("sweep", "load_sweep"):
        import importlib

        return getattr(importlib.import_module("popmodels.compendium.sweep"), name)
    if name == "fit_rates":
        import importlib

        return importlib.import_module("popmodels.census").fit_rates
    raise AttributeError(f"module 'popmodels' has no attribute {name!r}")
