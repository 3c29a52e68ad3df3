"""Execute one notebook through papermill, in a kernel of this very Python."""

import copy
import logging
import os
import sys
import tempfile
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import nbformat
import papermill
from jupyter_client.kernelspec import KernelSpec
from jupyter_client.manager import AsyncKernelManager
from nbclient.exceptions import DeadKernelError

from popmodels._files import LEDGER
from popmodels.compendium.parameters import tags
from popmodels.compendium.record import OUT_VARIABLE

WIDGET_VIEW = "application/vnd.jupyter.widget-view+json"

# papermill's warnings concern parameter names, which are checked before it is called.
logging.getLogger("papermill").setLevel(logging.CRITICAL)


@dataclass(frozen=True)
class Executed:
    """A notebook with its outputs, the files that it saved, and the error if it stopped."""

    notebook: nbformat.NotebookNode
    files: dict[str, bytes]
    error: str | None


def execute(
    notebook: nbformat.NotebookNode,
    parameters: Mapping[str, Any] | None = None,
    *,
    on_cell: Callable[[], object] = lambda: None,
    environment: Mapping[str, str] | None = None,
) -> Executed:
    """Run `notebook` in the present folder. `on_cell` is called as each cell starts."""
    with tempfile.TemporaryDirectory(prefix="popmodels-") as scratch:
        source, saved = Path(scratch, "notebook.ipynb"), Path(scratch, "files")
        nbformat.write(notebook, source)
        variables = {**(environment or {}), OUT_VARIABLE: str(saved)}
        error = None
        try:
            papermill.execute_notebook(
                source,
                source,
                dict(parameters or {}),
                kernel_name="python3",
                language="python",
                progress_bar=False,
                request_save_on_cell_execute=False,
                store_widget_state=False,
                record_timing=False,
                on_cell_start=lambda **_: on_cell(),
                kernel_manager_class=_manager(variables, Path(scratch, "k")),
            )
        except papermill.PapermillExecutionError as failure:
            error = f"{failure.ename}: {failure.evalue}"
        except DeadKernelError:
            error = "the kernel died, perhaps for lack of memory"
        files = {file.name: file.read_bytes() for file in saved.glob("*") if file.name != LEDGER}
        return Executed(tidy(nbformat.read(source, as_version=4)), files, error)


def tidy(notebook: nbformat.NotebookNode) -> nbformat.NotebookNode:
    """A copy without timings, paths, or views of widgets that died with their kernel."""
    notebook = copy.deepcopy(notebook)
    notebook.metadata.pop("papermill", None)
    notebook.metadata.pop("widgets", None)
    notebook.metadata.get("language_info", {}).pop("version", None)
    for cell in notebook.cells:
        cell.metadata.pop("papermill", None)
        cell.metadata.pop("execution", None)
        if not tags(cell):
            cell.metadata.pop("tags", None)
        for output in cell.get("outputs", []):
            output.get("data", {}).pop(WIDGET_VIEW, None)
    return notebook


def _manager(environment: dict[str, str], socket: Path) -> type[AsyncKernelManager]:
    """Whatever kernel the user has installed as "python3" may lack popmodels."""

    class ThisPython(AsyncKernelManager):
        def __init__(self, **options: Any) -> None:
            super().__init__(**options)
            # A private socket, where its path is short enough: parallel kernels race for ports.
            if os.name == "posix" and len(os.fsencode(socket)) < 100:
                self.transport, self.ip = "ipc", str(socket)

        @property
        def kernel_spec(self) -> KernelSpec:
            argv = [sys.executable, "-m", "ipykernel_launcher", "-f", "{connection_file}"]
            return KernelSpec(argv=argv, env=environment, language="python")

    return ThisPython
