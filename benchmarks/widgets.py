"""How long each explorer takes to redraw at its defaults."""

import ast
import contextlib
import io
import statistics
import time
from pathlib import Path
from typing import Any

from popmodels.compendium.locations import bundled_notebooks
from popmodels.compendium.parameters import Notebook, python_of, tags
from popmodels.display.widgets import Explorer

from .harness import duration, print_table

REPEATS = 15


def explorers(path: Path) -> list[Explorer]:
    """A notebook's explorers, from running its exposition in this process."""
    namespace: dict[str, Any] = {}
    found = []
    for cell in Notebook(path).node.cells:
        if cell.cell_type != "code" or {"exercise", "solution", "closing"} & set(tags(cell)):
            continue
        tree = python_of(cell)
        shown = tree.body.pop() if "widget" in tags(cell) else None
        with contextlib.redirect_stdout(io.StringIO()):
            exec(compile(tree, path.name, "exec"), namespace)
            if isinstance(shown, ast.Expr):
                found.append(eval(ast.unparse(shown), namespace))
    return found


def main() -> None:
    rows = []
    for path in bundled_notebooks():
        for explorer in explorers(path):
            times = []
            for _ in range(REPEATS):
                start = time.perf_counter()
                explorer.redraw()
                times.append(time.perf_counter() - start)
            name = explorer.draw.__name__.replace("_", " ")
            rows.append([path.name[:2], name, duration(statistics.median(times))])
    print_table(["notebook", "explorer", "redraw"], rows)
    print(
        f"The median of {REPEATS} redraws at the defaults, in the kernel: computing, drawing and "
        "encoding the picture. Sending it to the browser is not included."
    )
