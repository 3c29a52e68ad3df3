"""The notebooks as one book: a PDF, and an HTML page that works offline."""

import copy
import csv
import io
import re
import shutil
import tempfile
from collections.abc import Sequence

from nbformat import NotebookNode

from popmodels._files import OutputFolder
from popmodels.compendium.claims import ERRATUM
from popmodels.compendium.execute import Executed
from popmodels.compendium.parameters import Notebook
from popmodels.compendium.run import run_notebooks
from popmodels.compendium.typeset import Document, box
from popmodels.compendium.typeset.printed import for_print, title_of
from popmodels.display.text import literal

PDF, HTML = "book.pdf", "index.html"

_TITLE = "Population growth and extinction"
_ABOUT = (
    "Each chapter is a Jupyter notebook of popmodels, and every computed number and figure in it "
    "comes from running that notebook. The notebooks also have sliders to move."
)
_ABOUT_ERRATA = (
    "Where a source and the calculation disagree. Each chapter demonstrates its own under “Notes "
    "on the source”."
)


def make_book(notebooks: Sequence[Notebook], out: OutputFolder, paper: str = "a4") -> None:
    """Run the notebooks, and write the book of them to `out`."""
    out.check([PDF, HTML])
    scratch = tempfile.mkdtemp(prefix="popmodels-")
    chapters = run_notebooks(notebooks, {}, OutputFolder(scratch))
    shutil.rmtree(scratch)  # kept after a failure, whose message names a file in it
    out.write({PDF: bind(chapters, printed=True).pdf(paper), HTML: bind(chapters).html()})


def bind(chapters: Sequence[Executed], *, printed: bool = False) -> Document:
    """A cover, the chapters, then all their errata and all their references."""
    book = Document(_TITLE, book=True)
    book.add(box("cover", _ABOUT), box("contents"))
    errata, references = [], set()
    for number, chapter in enumerate(chapters, start=1):
        cells = _numbered(chapter.notebook.cells, number)
        references |= _take_references(cells)
        book.add_cells(for_print(cells) if printed else cells, chapter.files, code="folded")
        if items := _errata(chapter.files.get("claims.csv", b"").decode()):
            errata += [f"## {literal(title_of(chapter.notebook.cells))}", "\n\n".join(items)]
    if errata:
        book.add("# Errata in the sources", _ABOUT_ERRATA, *errata)
    if references:
        book.add("# References", box("references", "\n\n".join(sorted(references, key=str.lower))))
    return book


def _numbered(cells: Sequence[NotebookNode], number: int) -> list[NotebookNode]:
    cells = copy.deepcopy(list(cells))
    for cell in cells:
        if cell.cell_type == "markdown" and re.search("^# ", cell.source, re.MULTILINE):
            cell.source = re.sub(r"(?m)^# (\d+\.? )?", f"# {number}\u2003", cell.source, count=1)
            break
    return cells


def _take_references(cells: list[NotebookNode]) -> set[str]:
    """Cut the list under "References" out of the cells, and return its items."""
    for cell in cells:
        found = re.search(
            r"(?ms)^## References\s+((?:[-*] (?:.(?!\n\n[^-* ]))*.\s*)+)", cell.source
        )
        if cell.cell_type == "markdown" and found:
            cell.source = cell.source.replace(found[0], "")
            return {" ".join(item.split()) for item in re.split(r"(?m)^[-*] ", found[1])[1:]}
    return set()


def _errata(claims_csv: str) -> list[str]:
    """A list item for each erratum. Printed values that share a reason share an item."""
    places: dict[str, dict[str, None]] = {}
    for claim in csv.DictReader(io.StringIO(claims_csv)):
        if claim["status"] == ERRATUM:
            places.setdefault(claim["reason"], {})[claim["where"]] = None
    return [f"- **{literal('; '.join(where))}:** {literal(why)}" for why, where in places.items()]
