"""Writes docs/commands.md from the commands themselves. `make docs` runs it, and a test checks that it has been run."""

from pathlib import Path

import click

from ride.cli import main

PAGE = Path(__file__).parents[2] / "docs" / "commands.md"
MARK = "<!-- The rest of this page is written by `make docs`. -->"
COMMON = ("as_json", "debug", "workspace")


def commands(group=main, prefix="ride"):
    for name, command in group.commands.items():
        if isinstance(command, click.Group):
            yield from commands(command, f"{prefix} {name}")
        else:
            yield f"{prefix} {name}", command


def section(name, command):
    context = click.Context(command)
    usage = " ".join([name, *command.collect_usage_pieces(context)[1:]])
    about = "\n\n".join(" ".join(paragraph.split()) for paragraph in command.help.split("\n\n"))
    lines = [f"## `{usage}`", "", about, "", "```sh", command.epilog.splitlines()[-1].strip(), "```"]
    options = [option for option in command.params if isinstance(option, click.Option) and option.name not in COMMON]
    if options:
        lines += ["", "| Option | Meaning |", "|---|---|"]
        for flags, meaning in (option.get_help_record(context) for option in options):
            lines.append(f"| `{flags.replace('|', ', ')}` | {' '.join(meaning.split())} |")
    return "\n".join(lines)


def page():
    introduction = PAGE.read_text().partition(MARK)[0]
    return introduction + "\n\n".join([MARK, *(section(name, command) for name, command in commands())]) + "\n"


if __name__ == "__main__":
    PAGE.write_text(page())
