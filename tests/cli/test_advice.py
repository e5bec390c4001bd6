"""Advice works when it is followed, and no flag is passed over in silence."""

import ast
import shlex

import click
import pytest

from ride.cli import advice, main
from support.paths import ROOT

COMMANDS = advice.flags_by_command(main)
# The commands whose own flags a package's messages may name bare. Shared code is left to `advice.directed`.
SPEAKS_FOR = {
    "trips": ["ingest", "fetch chicago"],
    "zones": ["zones"],
    "demand": ["fit", "price"],
    "mechanisms": ["price"],
    "prices": ["price"],
    "compare": ["compare"],
    "learning": ["learn", "adjust"],
    "pooling": ["cluster", "dispatch"],
}


def texts():
    """Each string in the package that names a flag, with X for what is filled in. Docstrings are left out."""
    for path in sorted((ROOT / "ride").rglob("*.py")):
        if "--" not in (source := path.read_text(encoding="utf-8")):
            continue
        nodes = list(ast.walk(ast.parse(source)))
        passed = {node.value for node in nodes if isinstance(node, ast.Expr)}
        passed |= {part for node in nodes if isinstance(node, ast.JoinedStr) for part in node.values}
        for node in nodes:
            if isinstance(node, ast.Constant | ast.JoinedStr) and node not in passed:
                text = "".join(
                    str(part.value) if isinstance(part, ast.Constant) else "X"
                    for part in getattr(node, "values", [node])
                )
                if advice.FLAG.search(text):
                    yield path, text


def test_every_flag_in_a_message_belongs_to_the_command_that_it_is_advised_for():
    wrong = []
    for path, text in texts():
        for words, rest in advice.COMMAND_LINE.findall(text):
            flags = COMMANDS.get(words) or COMMANDS.get(words.split()[0])
            wrong += [(path.name, words, flag) for flag in advice.FLAG.findall(rest) if flags and flag not in flags]
        speakers = SPEAKS_FOR.get(path.parent.name, COMMANDS)
        known = {flag for name in speakers for flag in COMMANDS[name]}
        wrong += [(path.name, flag) for flag in advice.bare_flags(text, COMMANDS) if flag not in known]
    assert not wrong


@pytest.mark.parametrize("name", sorted(COMMANDS.keys() - {"completion"}))
def test_the_example_in_each_help_parses(name):
    command = main
    for word in name.split():
        command = command.commands[word]
    example = command.epilog.splitlines()[-1].strip()
    assert example.startswith(f"ride {name}")
    assert isinstance(command.make_context(name, shlex.split(example.removeprefix(f"ride {name}"))), click.Context)


def test_a_failure_of_an_earlier_stage_says_whose_flag_it_advises(cli, city):
    (city / "ride.toml").write_text('[fit]\nwindow = "wed 07-08"\nfrom = 2024-05-02\nto = 2024-05-01\n')
    assert "--from and --to are for `ride fit`, not `ride price`" in cli.refusal("price")
    assert "`ride fit`" not in cli.refusal("fit")


def test_a_command_that_lacks_the_advised_flag_says_so():
    with main.make_context("ride", ["zones"]) as root, main.commands["zones"].make_context("zones", [], root):
        assert "`ride zones` has no --decimal" in advice.directed("Give --decimal point or comma.")
        for fine in ("Drop --h3.", "Run: ride fit --smoothing 0 --scale 2", "There is no zone '--x'."):
            assert advice.directed(fine) == fine


def test_the_report_names_the_command_of_each_assumption(cli, city):
    assert "ride fit --smoothing" in cli.text("report")
    assert "ride price --relocation-scale" in (city / "report.html").read_text(encoding="utf-8")


@pytest.mark.parametrize(
    ("words", "named"),
    [
        (["price", "--week", "2024-04-01", "--week=2024-04-08"], "--week takes one value"),
        (["status", "-w", "a", "--workspace", "b"], "--workspace takes one value"),
        (["quote", 6, 8, "--at", "wed 07:00", "--at", "wed 08:00"], "--at takes one value"),
        (["price", "--backtrack", "--no-backtrack"], "contradict"),
    ],
)
def test_a_flag_given_two_values_is_refused(cli, words, named):
    assert named in cli.refusal(*words)


def test_a_flag_given_one_value_twice_is_accepted(cli, city):
    assert cli.json("zones", "--max-zones", 12, "--max-zones", "012", "--json")["up_to_date"]


def test_advised_commands_are_said_to_need_the_workspace(cli, city_file):
    cli.json("ingest", city_file, "-w", "my city")
    assert cli.text("status", "-w", "my city").strip().endswith("-w 'my city' too.")
    assert "too." not in cli.text("ingest", city_file) + cli.text("status")
