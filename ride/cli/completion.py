"""`completion`."""

import click
from click.shell_completion import BashComplete, FishComplete, ZshComplete

from ride.cli.decorator import command
from ride.pipelines.results.common import CompletionResult


@command(lambda summary: click.echo(summary["script"]), 'eval "$(ride completion bash)"', workspace=False)
@click.argument("shell", type=click.Choice(["bash", "zsh", "fish"]))
def completion(shell: str) -> CompletionResult:
    """Print the script that completes commands in your shell.

    Put the example in your shell's start-up file. In fish it is `ride completion fish | source`.
    """
    completer = {"bash": BashComplete, "zsh": ZshComplete, "fish": FishComplete}[shell]
    return {"script": completer(click.get_current_context().find_root().command, {}, "ride", "_RIDE_COMPLETE").source()}
