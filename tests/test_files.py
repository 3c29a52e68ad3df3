from pathlib import Path

import pytest

from popmodels._files import OutputFolder, write_atomic


def test_a_failed_write_leaves_the_old_content_and_no_draft(tmp_path, monkeypatch):
    file = tmp_path / "a.txt"
    write_atomic(file, "old")

    def full_disk(path, content):
        path.write_text("ne")
        raise OSError("no space left")

    monkeypatch.setattr(Path, "write_bytes", full_disk)
    with pytest.raises(OSError, match="no space"):
        write_atomic(file, "new")
    assert [(f.name, f.read_text()) for f in tmp_path.iterdir()] == [("a.txt", "old")]


def test_a_users_file_stops_the_whole_write(tmp_path):
    (tmp_path / "b.txt").write_text("mine")
    with pytest.raises(ValueError, match=r"b\.txt was not made by popmodels"):
        OutputFolder(tmp_path).write({"a.txt": "1", "b.txt": "2"})
    assert [(f.name, f.read_text()) for f in tmp_path.iterdir()] == [("b.txt", "mine")]


def test_our_file_is_replaced_until_the_user_edits_it(tmp_path):
    OutputFolder(tmp_path).write({"a.txt": "1"})
    OutputFolder(tmp_path).write({"a.txt": "2"})
    assert (tmp_path / "a.txt").read_text() == "2"
    (tmp_path / "a.txt").write_text("notes")
    with pytest.raises(ValueError, match="edited since"):
        OutputFolder(tmp_path).write({"a.txt": "3"})
    assert (tmp_path / "a.txt").read_text() == "notes"


def test_a_regenerated_folder_restores_an_edited_file(tmp_path):
    OutputFolder(tmp_path, keep_edits=False).write({"a.txt": "1"})
    (tmp_path / "a.txt").write_text("changed")
    OutputFolder(tmp_path, keep_edits=False).write({"a.txt": "1"})
    assert (tmp_path / "a.txt").read_text() == "1"


def test_only_our_own_unedited_stale_files_are_removed(tmp_path):
    folder = OutputFolder(tmp_path)
    folder.write({"x/stale": "1", "x/edited": "1", "y/other": "1"})
    (tmp_path / "x/edited").write_text("notes")
    (tmp_path / "x/theirs").write_text("notes")
    folder.write({"x/new": "1"}, replacing="x/")
    assert {f.name for f in tmp_path.glob("*/*")} == {"edited", "theirs", "new", "other"}


def test_a_file_is_no_output_folder(tmp_path):
    (tmp_path / "out").touch()
    with pytest.raises(ValueError, match="needs a folder"):
        OutputFolder(tmp_path / "out")
