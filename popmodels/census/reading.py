"""Reading a census from a file."""

import csv
import os
from pathlib import Path

from popmodels.census.series import Census


def read_census(path: str | os.PathLike[str]) -> Census:
    """Read a CSV file with a header, then a year or year-month and a count on each row."""
    _, *rows = csv.reader(Path(path).read_text(encoding="utf-8").splitlines())
    labels = [row[0] for row in rows]
    times = [int(label[:4]) + (int(label[5:] or 1) - 1) / 12 for label in labels]
    return Census(times, [float(row[1]) for row in rows], labels=labels)
