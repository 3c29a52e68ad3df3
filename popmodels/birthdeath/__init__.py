"""Birth-death processes: their laws, passage times and samples, exact at any size."""

from .families import linear, logistic, sis
from .model import BirthDeath
from .results import PassageTime, QuasiStationary, SamplePath

__all__ = [
    "BirthDeath",
    "PassageTime",
    "QuasiStationary",
    "SamplePath",
    "linear",
    "logistic",
    "sis",
]
