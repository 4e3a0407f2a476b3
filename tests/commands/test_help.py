import pytest

from netfig.compiler.operator.signature import operator, operator_names
from netfig.frontends.cli import COMMANDS, main


def test_it_lists_every_option_of_every_operator(capsys):
    for name in operator_names():
        assert main(["help", name]) == 0
        printed = capsys.readouterr().out
        options = [field.alias or key for key, field in operator(name).options.model_fields.items()]
        assert [option for option in options if f"\n  {option}: " not in printed] == [], name


def test_it_lists_the_operators(capsys):
    assert main(["help", "operators"]) == 0
    printed = capsys.readouterr().out
    assert [name for name in operator_names() if f"\n  {name} " not in printed] == []


def test_no_command_hides_an_operator():
    assert not set(COMMANDS) & set(operator_names())


def test_a_wrong_name_gets_the_nearest(capsys):
    with pytest.raises(SystemExit) as ended:
        main(["help", "diagrm"])
    assert ended.value.code == 2 and "did you mean 'diagram'?" in capsys.readouterr().err
