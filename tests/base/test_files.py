from pathlib import Path

import numpy as np
import pytest

import roadsc
from roadsc.base.files import read_versioned_json, staged_file, staged_folder
from roadsc.base.pack import read_pack, write_pack


def content(folder):
    return {str(p.relative_to(folder)): p.is_file() and p.read_text() for p in folder.rglob("*")}


def test_a_failed_write_leaves_the_old_file(tmp_path):
    (tmp_path / "a").write_text("old")
    with pytest.raises(KeyboardInterrupt), staged_file(tmp_path / "a") as stage:
        stage.write_text("half")
        raise KeyboardInterrupt
    assert content(tmp_path) == {"a": "old"}


@pytest.mark.parametrize("name", ["a.csv", "a.npy", "folder/a.csv"])
def test_a_write_that_finds_no_room_names_its_file(tmp_path, name):
    resource = pytest.importorskip("resource")
    before = resource.getrlimit(resource.RLIMIT_FSIZE)
    staged = staged_folder if "/" in name else staged_file
    resource.setrlimit(resource.RLIMIT_FSIZE, (10**6, before[1]))
    try:
        with pytest.raises(OSError) as caught, staged(tmp_path / name.split("/")[0]) as stage:
            if name == "a.npy":
                np.save(stage, np.zeros(10**6))
            (stage / "a.csv" if stage.is_dir() else stage).write_bytes(bytes(2 * 10**6))
    finally:
        resource.setrlimit(resource.RLIMIT_FSIZE, before)
    assert f"Make room, or write elsewhere: '{tmp_path / name}'" in str(caught.value)
    assert content(tmp_path) == {}


def test_a_folder_is_replaced_around_the_users_own_files(tmp_path):
    (tmp_path / "a").write_text("old")
    (tmp_path / "mine").write_text("keep")
    with staged_folder(tmp_path) as stage:
        (stage / "a").write_text("new")
    assert content(tmp_path) == {"a": "new", "mine": "keep"}


def test_a_move_that_fails_midway_is_undone(tmp_path, monkeypatch):
    (tmp_path / "a").write_text("old")
    replace = Path.replace

    def failing(source, target):
        if source.name == "c":
            raise OSError("disk full")
        return replace(source, target)

    monkeypatch.setattr(Path, "replace", failing)
    with pytest.raises(OSError, match="disk full"), staged_folder(tmp_path) as stage:
        for name in "abc":
            (stage / name).write_text("new")
    assert content(tmp_path) == {"a": "old"}


def test_a_file_where_a_folder_is_needed_and_the_reverse(tmp_path):
    (tmp_path / "a").write_text("old")
    with pytest.raises(roadsc.InputError, match="is a file"), staged_folder(tmp_path / "a" / "b"):
        pass
    with pytest.raises(roadsc.InputError, match="is a folder"), staged_file(tmp_path):
        pass


def test_a_newer_format_is_refused(tmp_path):
    (tmp_path / "a").write_text('{"format": 2}')
    assert read_versioned_json(tmp_path / "a", 2) == {"format": 2}
    with pytest.raises(roadsc.StoreError, match="Upgrade"):
        read_versioned_json(tmp_path / "a", 1)


def test_a_plan_or_a_study_past_its_limit_is_refused_unread(tmp_path):
    with (path := tmp_path / "huge").open("wb") as file:
        file.truncate(500_000_001)
    with pytest.raises(roadsc.LimitError, match="over 500 MB"):
        roadsc.read_plan(path)
    path.write_text("#" * 1_000_001)
    with pytest.raises(roadsc.LimitError, match="over 1 MB"):
        roadsc.sweep(path, tmp_path / "out")


def test_a_pack_round_trips_and_notices_any_changed_byte(tmp_path):
    arrays = {
        "a": np.arange(6.0).reshape(2, 3).T,
        "b": np.array([1], np.uint8),
        "c": np.zeros((0, 2)),
    }
    file = tmp_path / "p"
    write_pack(file, {"name": "Tromsø"}, arrays)
    meta, found = read_pack(file)
    assert meta == {"name": "Tromsø"}
    for name, array in arrays.items():
        np.testing.assert_array_equal(found[name], array, strict=True)
    whole = file.read_bytes()
    for at in range(0, len(whole), 7):
        (tmp_path / "q").write_bytes(whole[:at] + bytes([whole[at] ^ 1]) + whole[at + 1 :])
        with pytest.raises(roadsc.StoreError, match="damaged"):
            read_pack(tmp_path / "q")
