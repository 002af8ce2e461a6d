import re

import pytest
import typer
from typer.testing import CliRunner

from pepladder_cli.main import app


def command_lines(command, words=()):
    yield words
    for name, each in getattr(command, "commands", {}).items():
        yield from command_lines(each, (*words, name))


@pytest.mark.parametrize("words", list(command_lines(typer.main.get_command(app))), ids=" ".join)
def test_help_has_no_python_types_no_doubled_dots_and_no_cut_summary(words):
    result = CliRunner().invoke(app, [*words, "--help"], terminal_width=78)
    usage, rest = result.output.split("\n", 1)
    assert result.exit_code == 0
    assert usage.count("...") <= 1
    assert not re.search(r"<(list|str|path|dir)|\.\.\.", rest)
