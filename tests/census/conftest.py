import openpyxl
import pytest

from popmodels import read_census


@pytest.fixture
def read(tmp_path):
    """Read a census from text, from bytes, or from a dict of a workbook's sheets."""

    def reader(content, **options):
        if isinstance(content, dict):
            book = openpyxl.Workbook()
            book.remove(book.active)
            for title, rows in content.items():
                sheet = book.create_sheet(title)
                for row in rows:
                    sheet.append(row)
            book.save(path := tmp_path / "counts.xlsx")
        else:
            path = tmp_path / "counts.csv"
            path.write_bytes(content.encode() if isinstance(content, str) else content)
        return read_census(path, **options)

    return reader
