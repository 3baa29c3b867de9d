import pytest


@pytest.mark.parametrize(
    ("words", "missing"), [(["run", "absent.toml"], "option '--out'"), (["check"], "argument")]
)
def test_what_a_command_requires_is_checked(cli, words, missing):
    """Before 0.18, typer lets these through when it is used with click 8.3 or later."""
    ran = cli(*words)
    assert ran.code == 2
    assert f"Missing {missing}" in ran.err
