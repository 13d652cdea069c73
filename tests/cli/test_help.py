import re
import shlex
from pathlib import Path

import pytest
import typer
from typer.testing import CliRunner

from fastrap._cli.app import app

COMMANDS = typer.main.get_command(app).commands
# These take from seconds to minutes, and other tests run the commands. They are only parsed here.
SLOW = re.compile(r"compile|sweep |tune|.*--report")


def help_of(name):
    done = CliRunner().invoke(app, [name, "--help"])
    assert done.exit_code == 0
    return done.stdout


@pytest.mark.parametrize("name", COMMANDS)
def test_help_lists_every_flag_and_no_python_type(name):
    text = help_of(name)
    flags = [flag for p in COMMANDS[name].params for flag in p.opts if flag.startswith("-")]
    assert [flag for flag in flags if not re.search(rf"(?m)^  (\S+, )?{flag}\b", text)] == []
    assert not re.search(r"<\w+>|\bNone\b|TEXT", text)


def test_flags_stand_under_their_headings():
    groups = dict(re.findall(r"(?ms)^(\w[\w ]*):\n(.*?)(?=^\w|\Z)", help_of("solve")))
    assert "--limit NAME=VALUE" in groups["Goal and limits"]
    assert "--mixing / --no-mixing" in groups["Redundancy"]
    assert "--pop-size N" in groups["Searches"]


@pytest.mark.parametrize("name", COMMANDS)
def test_each_command_has_examples_that_run(name, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    Path("parts.csv").write_text("subsystem,type,MTBF (years),cost\npump,small,3,12\n")
    examples = re.findall(r"(?m)^  fastrap (.*)", help_of(name))
    assert any(line.startswith(name) for line in examples)
    for line in examples:
        command, *arguments = shlex.split(line)
        if SLOW.match(line) or "tuned.toml" in line:
            COMMANDS[command].make_context(command, arguments)
        else:
            done = CliRunner().invoke(app, [command, *arguments])
            assert done.exit_code == 0, (line, done.stderr)
