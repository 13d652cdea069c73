"""Sweeps whose database another program has locked."""

import contextlib
import logging
import sqlite3

import pytest

import fastrap
from fastrap._experiments import execute, store
from tests.cases import run

STUDY = 'problems = ["aghaei"]\nseeds = 3\noptimum = false\nalgorithms = ["ga"]\n'


@pytest.fixture
def study(tmp_path):
    (tmp_path / "study.toml").write_text(STUDY)
    return tmp_path / "study.toml"


@pytest.fixture
def other(study, monkeypatch):
    """Return another program's connection to the study's database."""
    monkeypatch.setattr(store, "_QUIET_SECONDS", 0.0)
    store.Store(path := study.with_suffix(".sqlite")).close()
    with contextlib.closing(sqlite3.connect(path, isolation_level=None)) as connection:
        yield connection


@contextlib.contextmanager
def on_notice(action):
    """Call a function when the store says that it is waiting, and yield what it said."""
    said, handler = [], logging.Handler()
    handler.emit = lambda record: (said.append(record.getMessage()), action())
    (logger := logging.getLogger(store.__name__)).addHandler(handler)
    try:
        yield said
    finally:
        logger.removeHandler(handler)


def press_ctrl_c():
    raise KeyboardInterrupt


@pytest.mark.parametrize(
    "lock", ["BEGIN EXCLUSIVE", "BEGIN IMMEDIATE", "BEGIN; SELECT * FROM runs"]
)
def test_a_lock_is_announced_and_waited_for(study, other, lock):
    other.executescript(lock)
    with on_notice(other.rollback) as said:
        assert fastrap.sweep(study).made == 3
    path = study.with_suffix(".sqlite")
    assert said == [f"Waiting up to 120 s for another program to unlock {path}; Ctrl-C stops."]
    assert other.execute("SELECT count(*) FROM runs").fetchone() == (3,)


def test_ctrl_c_ends_the_wait_to_open_the_database(study, other):
    other.execute("BEGIN EXCLUSIVE")
    with on_notice(press_ctrl_c):
        assert run("sweep", str(study)).exit_code == 130


def test_ctrl_c_ends_the_wait_to_store_and_says_what_is_lost(study, other, monkeypatch, caplog):
    monkeypatch.setattr(execute, "_PARTING_SECONDS", 0.0)
    other.execute("BEGIN IMMEDIATE")
    with on_notice(press_ctrl_c):
        done = fastrap.sweep(study)
    assert done.interrupted
    assert f"The last {done.made} runs were not stored" in caplog.text


def test_a_lock_that_stays_is_a_failure_of_the_machine(study, other, monkeypatch):
    monkeypatch.setattr(store, "_BUSY_SECONDS", 0.0)
    other.execute("BEGIN EXCLUSIVE")
    done = run("sweep", str(study))
    assert done.exit_code == 3
    assert done.stderr.endswith("database is locked; runs stored before are safe\n")
