import errno
import hashlib
import os
import subprocess
import sys
from pathlib import Path

import pytest

from spatialfish.errors import InputError, InputWarning
from spatialfish.storage.folders import (
    MANIFEST,
    check_free,
    output_folder,
    saved_work,
    staged_file,
    staged_folder,
    work_folder,
)


@pytest.fixture
def out(tmp_path):
    return tmp_path / "results"


def fill(folder, files):
    for name, text in files.items():
        (folder / name).parent.mkdir(parents=True, exist_ok=True)
        (folder / name).write_text(text)


def publish(out, files, *, overwrite=False, then=None, work=None, **options):
    with staged_folder(out, overwrite=overwrite, **options) as stage:
        fill(stage, files)
        if work:
            fill(work_folder(out, "run"), work)
        if then is not None:
            raise then


def held(folder):
    files = (file for file in folder.rglob("*") if file.is_file() and file.name != MANIFEST)
    return {file.relative_to(folder).as_posix(): file.read_text() for file in files}


def test_results_appear_at_the_end_and_nothing_else_is_left(out):
    with staged_folder(out, overwrite=False) as stage:
        fill(stage, {"a.csv": "1", "figures/b.png": "2"})
        work_folder(out, "run")
        assert not out.exists()
    assert held(out) == {"a.csv": "1", "figures/b.png": "2"}
    assert list(out.parent.iterdir()) == [out]


def test_a_folder_is_never_replaced_unasked(out):
    publish(out, {"a.csv": "old"})
    with pytest.raises(InputError, match="--overwrite"):
        publish(out, {"a.csv": "new"})
    assert held(out.parent) == {"results/a.csv": "old"}


def test_an_empty_current_folder_is_filled_where_it_stands(out, monkeypatch):
    out.mkdir()
    monkeypatch.chdir(out)
    publish(".", {"a.csv": "1"})
    assert held(Path()) == {"a.csv": "1"}


def test_overwriting_removes_earlier_results_and_keeps_the_users_files(out):
    publish(out, {"a.csv": "old", "figures/b.png": "old", "maps/c.png": "old"})
    fill(out, {"notes.txt": "mine", "figures/sketch.png": "mine"})
    publish(out, {"a.csv": "new"}, overwrite=True)
    assert held(out) == {"a.csv": "new", "notes.txt": "mine", "figures/sketch.png": "mine"}
    assert not (out / "maps").exists()


@pytest.mark.parametrize("was_a_result", [True, False])
def test_a_users_file_in_the_way_is_renamed(out, was_a_result):
    if was_a_result:
        publish(out, {"a.csv": "old"})
    fill(out, {"a.csv": "mine", "a.yours.csv": "mine too"})
    with pytest.warns(InputWarning, match=r"a\.yours2\.csv"):
        publish(out, {"a.csv": "new"}, overwrite=True)
    assert held(out) == {"a.csv": "new", "a.yours.csv": "mine too", "a.yours2.csv": "mine"}


def test_edits_in_a_geopackages_log_stay_with_their_file(out):
    publish(out, {"a.gpkg": "old"})
    fill(out, {"a.gpkg-wal": "edits"})
    with pytest.warns(InputWarning):
        publish(out, {"a.gpkg": "new"}, overwrite=True)
    assert held(out) == {"a.gpkg": "new", "a.yours.gpkg": "old", "a.yours.gpkg-wal": "edits"}


def test_results_can_be_added_to_and_are_all_replaced_later(out):
    publish(out, {"a.csv": "old", "report.html": "old"})
    publish(out, {"report.html": "new"}, overwrite=True, keep_earlier=True)
    assert held(out) == {"a.csv": "old", "report.html": "new"}
    publish(out, {"b.csv": "newer"}, overwrite=True)
    assert held(out) == {"b.csv": "newer"}


def test_neither_the_manifest_nor_a_link_reaches_outside_the_folder(out, tmp_path):
    publish(out, {"a.csv": "old"})
    fill(tmp_path, {"thesis/one.txt": "mine"})
    (out / "figures").symlink_to(tmp_path / "thesis")
    names = ["../thesis/one.txt", tmp_path / "thesis/one.txt", "figures/one.txt"]
    digest = hashlib.sha256(b"mine").hexdigest()
    (out / MANIFEST).write_text("".join(f"{digest}  {name}\n" for name in names))
    with pytest.warns(InputWarning):
        publish(out, {"figures/one.txt": "new"}, overwrite=True)
    assert held(tmp_path / "thesis") == {"one.txt": "mine"}


@pytest.mark.parametrize("stop", [KeyboardInterrupt, RuntimeError])
def test_work_outlives_a_failure_and_goes_with_success(out, stop):
    publish(out, {"a.csv": "old"})
    with pytest.raises(stop):
        publish(out, {"half.csv": "new"}, overwrite=True, work={"batch": "1"}, then=stop())
    assert held(out) == {"a.csv": "old"}
    with staged_folder(out, overwrite=True) as stage:
        assert (held(work_folder(out, "run")), held(stage)) == ({"batch": "1"}, {})
    assert list(out.parent.iterdir()) == [out]


def test_a_failure_with_no_work_leaves_nothing(out):
    with pytest.raises(RuntimeError):
        publish(out, {"a.csv": "1"}, then=RuntimeError())
    assert not list(out.parent.iterdir())


def test_a_file_that_is_open_elsewhere_leaves_the_earlier_results_whole(out, monkeypatch):
    publish(out, {"a.csv": "old", "b.csv": "old"})
    replace = Path.replace

    def refuse_b(source, destination):
        if source == out / "b.csv":
            raise PermissionError(errno.EACCES, "in use")
        return replace(source, destination)

    with monkeypatch.context() as patch:
        patch.setattr(Path, "replace", refuse_b)
        with pytest.raises(InputError, match="Close its files"):
            publish(out, {"a.csv": "new", "b.csv": "new"}, overwrite=True)
    assert held(out) == {"a.csv": "old", "b.csv": "old"}
    publish(out, {"a.csv": "new"}, overwrite=True)
    assert held(out) == {"a.csv": "new"}


HOLD_THE_LOCK = """
import sys
from spatialfish.storage.folders import staged_folder, work_folder
with staged_folder(sys.argv[1], overwrite=False) as stage:
    (stage / "half.csv").write_text("half")
    (work_folder(sys.argv[1], "run") / "batch").write_text("1")
    print(flush=True)
    input()
"""


def test_a_second_run_is_refused_until_the_first_is_killed(out):
    command = [sys.executable, "-c", HOLD_THE_LOCK, out]
    with subprocess.Popen(command, stdin=subprocess.PIPE, stdout=subprocess.PIPE) as first:
        first.stdout.readline()
        for _ in range(2):  # being refused does not free the lock
            with pytest.raises(InputError, match="Another run"):
                publish(out, {"a.csv": "1"}, overwrite=True)
        first.kill()
    with staged_folder(out, overwrite=False):
        assert held(work_folder(out, "run")) == {"batch": "1"}
    assert held(out.parent) == {}


@pytest.mark.parametrize(
    "error", [OSError(errno.ENOSPC, "No space"), RuntimeError("database or disk is full")]
)
def test_a_full_disk_is_explained_and_the_work_is_kept(out, error):
    with pytest.raises(InputError, match="disk is full, so"):
        publish(out, {}, work={"batch": "1"}, then=error)
    assert [held(folder) for folder in saved_work(out)] == [{"batch": "1"}]


def test_work_is_removed_only_by_a_command_that_used_it(out):
    with pytest.raises(RuntimeError):
        publish(out, {}, work={"batch": "1"}, then=RuntimeError())
    publish(out, {"a.csv": "1"})
    assert [held(folder) for folder in saved_work(out)] == [{"batch": "1"}]


def test_a_file_browsers_own_files_leave_a_folder_empty(out):
    theirs = dict.fromkeys([".DS_Store", "Thumbs.db", "Desktop.ini"], "x")
    fill(out, theirs)
    check_free(out, overwrite=False)
    publish(out, {"a.csv": "1"})
    assert held(out) == theirs | {"a.csv": "1"}


def test_a_command_that_writes_last_finds_out_first_that_it_cant(out, monkeypatch):
    with pytest.raises(InputError, match="shorter --out"):
        check_free(out.with_name("x" * 250), overwrite=False)  # too long for its hidden folder
    publish(out, {"figures/a.png": "1"})
    with pytest.raises(InputError, match="can't be written"):
        check_free(out / "figures/a.png/inside", overwrite=False)
    monkeypatch.setattr(os, "access", lambda path, mode: path != out / "figures")
    with pytest.raises(InputError, match="may write to"):
        check_free(out, overwrite=True)
    assert list(out.parent.iterdir()) == [out]


@pytest.mark.skipif(sys.platform == "win32", reason="Windows has other limits")
def test_a_path_too_long_for_a_geopackage_is_refused_at_the_start(out):
    with pytest.raises(InputError, match="can't hold a GeoPackage"):
        output_folder(out.joinpath(*["x" * 200] * 3), overwrite=False).__enter__()


def test_impossible_places_are_refused_before_any_work(out):
    out.write_text("mine")
    with pytest.raises(InputError, match="not a folder"):
        publish(out, {}, overwrite=True, then=AssertionError())
    for place in (out / "inside", out.with_name("x" * 300)):
        with pytest.raises(InputError, match="can't be written"):
            publish(place, {}, then=AssertionError())


def test_a_mounted_volume_is_staged_from_inside(out, monkeypatch):
    out.mkdir()
    monkeypatch.setattr(os.path, "ismount", lambda path: path == out)
    with staged_folder(out, overwrite=False) as stage:
        assert out in stage.parents
        fill(stage, {"a.csv": "1"})
    assert held(out) == {"a.csv": "1"}


def test_a_file_is_replaced_only_when_asked_and_loses_its_stale_log(tmp_path):
    fill(tmp_path, {"a.gpkg": "old", "a.gpkg-wal": "stale"})
    with pytest.raises(InputError, match="--overwrite"):
        staged_file(tmp_path / "a.gpkg", overwrite=False).__enter__()
    with pytest.raises(InputError, match="is a folder"):
        staged_file(tmp_path, overwrite=True).__enter__()
    with staged_file(tmp_path / "a.gpkg", overwrite=True) as staged:
        staged.write_text("new")
        assert (tmp_path / "a.gpkg").read_text() == "old"
    assert held(tmp_path) == {"a.gpkg": "new"}
