"""A flag that takes one value is refused when it is given two. Click would keep the last with no word."""

import copy
from collections.abc import Iterable, Mapping
from types import MappingProxyType

import click


class StrictCommand(click.Command):
    """A command that refuses a flag given twice with different values, unless the flag may be repeated."""

    groups: Mapping[str, Iterable[str]] = MappingProxyType({})
    """For a long help: the names of options by title. Each is listed under the first title that has it."""

    def format_options(self, ctx: click.Context, formatter: click.HelpFormatter) -> None:
        """List the options by their groups, and then any others."""
        records = {option.name: record for option in self.get_params(ctx) if (record := option.get_help_record(ctx))}
        for title, names in {**self.groups, "Other options" if self.groups else "Options": list(records)}.items():
            with formatter.section(title):
                formatter.write_dl([records.pop(name) for name in names if name in records])

    def parse_args(self, ctx: click.Context, args: list[str]) -> list[str]:
        """Parse as usual, and return the words that are left over."""
        left = super().parse_args(ctx, list(args))
        if not ctx.resilient_parsing:
            self._refuse_repeats(ctx, args)
        return left

    def _refuse_repeats(self, context: click.Context, words: list[str]) -> None:
        single = [copy.copy(one) for one in self.params if isinstance(one, click.Option) and not one.multiple]
        for option in single:
            option.multiple = True
        others = [one for one in self.params if one.name not in {option.name for option in single}]
        given = click.Command(self.name, params=[*single, *others]).make_parser(context).parse_args(list(words))[0]
        for option in single:
            texts = given.get(str(option.name))
            values = {option.type(text, option, context): text for text in texts} if isinstance(texts, list) else {}
            if len(values) > 1:
                raise click.UsageError(_complaint(option, list(values.values())), context)


def _complaint(option: click.Option, texts: list[object]) -> str:
    flag = max(option.opts, key=len)
    if option.secondary_opts:
        return f"{flag} and {option.secondary_opts[0]} contradict each other. Give only one of them."
    return f"{flag} takes one value, but was given {' and '.join(map(repr, texts))}. Give it once."
