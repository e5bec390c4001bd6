"""Says whose flag it is, when a message advises one that the running command lacks.

One command runs the stages of others, and many share a solver, so a message cannot know which command will print it.
"""

import re
import shlex

import click

from ride.pipelines.options.common import Jobs, ReadingOptions
from ride.pipelines.options.declare import declared

FLAG = re.compile(r"(?<![\w/-])--[a-z][a-z0-9]*(?:-[a-z0-9]+)*(?![\w-])")
COMMAND_LINE = re.compile(r"""\bride ([a-z]+(?: [a-z]+)?)((?: (?:--[a-z0-9-]+|"[^"]*"|[^\s"`),;]*[^\s"`),;.]))*)""")
"""A command that a message spells out: its first words, and the rest up to the end of the clause."""
_READING = {option.flag_for(name) for name, option in declared(ReadingOptions).items()}
_PASSED_ON = {"--workspace", *(option.flag_for(name) for name, option in declared(Jobs).items())}
_ALL_STAGES = ("run", "demo")
_ADVISED = "ride.advised"


def flags_by_command(group: click.Command) -> dict[str, set[str]]:
    """The flags of each command under `group`, by its words, such as `solve fair`."""
    found: dict[str, set[str]] = {}
    for name, command in getattr(group, "commands", {}).items():
        if isinstance(command, click.Group):
            found |= {f"{name} {inner}": flags for inner, flags in flags_by_command(command).items()}
        else:
            found[name] = {"--help", *(flag for one in command.params for flag in (*one.opts, *one.secondary_opts))}
    return found


def bare_flags(message: str, commands: dict[str, set[str]]) -> list[str]:
    """The flags that a message names without their command, each once."""
    verbs = {name.partition(" ")[0] for name in commands}
    rest = COMMAND_LINE.sub(lambda line: "" if line[1].partition(" ")[0] in verbs else line[0], message)
    return list(dict.fromkeys(FLAG.findall(rest)))


def directed(message: str, origin: str | None = None) -> str:
    """The message, and where to give any flag in it that is not for the running command.

    `origin` is the command whose stage gave the message, if that is known.
    """
    context = click.get_current_context(silent=True)
    if context is None or "--" not in message:
        return message
    root = context.find_root()
    commands = flags_by_command(root.command)
    running = context.command_path.removeprefix(f"{root.command_path} ")
    elsewhere: dict[str, list[str]] = {}
    for flag in bare_flags(message, commands):
        if (owner := _owner(flag, commands, running, origin)) != running:
            elsewhere.setdefault(owner, []).append(flag)
    return " ".join([message, *(_direction(flags, owner, running) for owner, flags in elsewhere.items())])


def _owner(flag: str, commands: dict[str, set[str]], running: str, origin: str | None) -> str:
    """The command to which the flag should be given. Empty if it would help on none."""
    owners = [name for name, flags in commands.items() if flag in flags]
    if not owners or (running in owners and (flag in _PASSED_ON or running in _ALL_STAGES)):
        return running
    for name in (origin, running):
        if name in owners:
            return name
    # Another command's way of reading says nothing of the file at hand.
    if flag in _READING:
        return ""
    return min(owners, key=lambda name: (name != "price", name in _ALL_STAGES or " " in name))


def _direction(flags: list[str], owner: str, running: str) -> str:
    if not owner:
        return f"`ride {running}` has no {' or '.join(flags)}, so save the file in a form that leaves no doubt."
    return f"Here {' and '.join(flags)} {'is' if len(flags) == 1 else 'are'} for `ride {owner}`, not `ride {running}`."


def note_commands(text: str) -> None:
    """Remember that this printed text advises a command, if it does so without naming a workspace."""
    context = click.get_current_context(silent=True)
    if context and COMMAND_LINE.search(text) and " -w " not in text:
        context.meta[_ADVISED] = True


def workspace_reminder(workspace: str | None) -> str | None:
    """A line for the end of the output, since an advised command would otherwise run on the default workspace."""
    if workspace and click.get_current_context().meta.pop(_ADVISED, False):
        return f"Give the commands above -w {shlex.quote(workspace)} too."
    return None
