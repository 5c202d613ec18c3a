"""`roadsc compile` leaves nothing for a later run to compile."""

import gc
import sys

import numba
import pytest

import roadsc
from roadsc.base.jit.linking import Entry
from roadsc.cli import main
from roadsc.study import precompile
from tests.towns import grid_town


def signatures():
    entries = (thing for thing in gc.get_objects() if type(thing) is Entry)
    return {(entry.py_func, signature) for entry in entries for signature in entry.signatures}


def test_other_instances_need_no_more_code(capsys, monkeypatch):
    monkeypatch.setattr(precompile, "_write_bytecode", lambda: None)
    with pytest.raises(SystemExit, match="0"):
        main(["compile"])
    assert "Compiled code is kept under" in capsys.readouterr().out
    before, town = signatures(), grid_town(7, side=14, spacing=300)
    for problem in ("trajectory", "destination", "roundtrip", "team", "online"):
        options = {"source": "random"} if problem == "trajectory" else {}
        for city in (town, None):
            instance = roadsc.generate(problem, city, tasks=70, workers=9, seed=3, **options)
            roadsc.replay(instance, roadsc.solve(instance, city, iterations=20), city)
    assert signatures() == before


def test_bytecode_is_written_for_loaded_modules(tmp_path, monkeypatch):
    (tmp_path / "library.py").write_text("")
    library = type(sys)("library")
    library.__file__ = str(tmp_path / "library.py")
    monkeypatch.setattr(precompile, "sys", type("sys", (), {"modules": {"library": library}}))
    monkeypatch.setattr(precompile.compileall, "compile_dir", lambda *_, **__: None)
    monkeypatch.setattr(sys, "pycache_prefix", None)
    precompile._write_bytecode()
    assert len(list(tmp_path.glob("__pycache__/library.*.pyc"))) == 1


def test_it_refuses_when_the_code_could_not_be_kept(tmp_path, monkeypatch):
    (tmp_path / "file").touch()
    monkeypatch.setattr(numba.config, "CACHE_DIR", str(tmp_path / "file" / "code"))
    with pytest.raises(roadsc.StoreError, match="NUMBA_CACHE_DIR"):
        roadsc.precompile()
