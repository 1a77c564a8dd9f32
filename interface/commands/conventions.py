"""What all commands share: flags made from options, the exit codes, and ways to print a table."""

import sys
from collections.abc import Iterable
from typing import Any

import click

from graphlode.jobs.machinery.options import Option
from graphlode.storage.errors import InputError

BAD_INPUT, FAILED, INTERRUPTED = 2, 1, 130

JSON = click.Option(
    ["--json", "as_json"], is_flag=True, help="Print the result as one JSON object."
)
INPUT = click.Argument(["source"], metavar="INPUT")
RUN = click.Argument(["run"], default="latest")
FORMAT = click.Option(
    ["--format", "form"],
    type=click.Choice(["table", "csv", "json", "parquet"]),
    default="table",
    show_default=True,
    help="What to write to standard output.",
)


def flags(options: Iterable[Option]) -> list[click.Parameter]:
    def flag(option: Option) -> click.Option:
        if option.kind is bool and option.default is None:  # the job chooses, unless it is told
            both = f"{option.flag}/--no-{option.flag[2:]}"
            return click.Option([both], default=None, help=option.help)
        if option.kind is bool:
            return click.Option([option.flag], is_flag=True, help=option.help)
        kind: Any = click.Choice(option.choices) if option.choices else option.kind
        default = {} if option.default is None else {"default": option.default}
        return click.Option(
            [option.flag],
            type=str if kind is object else kind,
            metavar=option.metavar,
            required=option.required,
            help=option.help,
            show_default=True,
            **default,
        )

    return [flag(option) for option in options]


def write(table: Any, form: str) -> None:
    if form == "table":
        from graphlode.jobs.machinery.terminal import print_table

        print_table(table)
    elif form == "parquet" and sys.stdout.isatty():
        raise InputError("Parquet is not for a terminal; add > FILE.parquet")
    else:
        from graphlode.storage.writers import write_table

        write_table(table, form, sys.stdout.buffer)
