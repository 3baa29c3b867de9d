import re

import pytest
import typer

from spatialfish.cli.app import _build_app


@pytest.mark.parametrize(
    ("words", "missing"), [(["run", "absent.toml"], "option '--out'"), (["check"], "argument")]
)
def test_what_a_command_requires_is_checked(cli, words, missing):
    """Before 0.18, typer lets these through when it is used with click 8.3 or later."""
    ran = cli(*words)
    assert ran.code == 2
    assert f"Missing {missing}" in ran.err


def test_the_help_lists_every_command_once(cli):
    listed = re.findall(r"^  ([a-z-]{3,}) {2,}\S", cli("--help").out, re.MULTILINE)
    names = [name for name in listed if not name.startswith("-")]
    assert sorted(names) == sorted(typer.main.get_command(_build_app()).commands)
    assert names.index("init") < names.index("fit") < names.index("tune") < names.index("advise")
