"""Lays out ``--help``: the description, examples, and the flags in their groups."""

import inspect
from typing import Any

from typer.core import TyperCommand

_LEFT_COLUMN = 30


class GroupedHelp(TyperCommand):
    """A command whose help lists each flag under the heading given as its ``rich_help_panel``.

    The part of the command's docstring after a line ``Examples:`` is printed as it is written.
    """

    def format_help(self, ctx: Any, formatter: Any) -> None:
        description, _, examples = inspect.cleandoc(self.help or "").partition("\nExamples:\n")
        arguments = [p for p in self.params if p.param_type_name == "argument"]
        usage = " ".join([*(str(argument.metavar) for argument in arguments), "[OPTIONS]"])
        formatter.write_usage(ctx.command_path, usage)
        formatter.write_paragraph()
        with formatter.indentation():
            formatter.write_text(description.strip())
        with formatter.section("Examples"):
            for line in examples.splitlines():
                formatter.write(f"  {line.strip()}\n")
        for heading, rows in self._groups(ctx).items():
            with formatter.section(heading):
                formatter.write_dl(rows, col_max=_LEFT_COLUMN)

    def _groups(self, ctx: Any) -> dict[str, list[tuple[str, str]]]:
        """Map each heading to the name and the text of its flags, with the general ones last."""
        groups: dict[str, list[tuple[str, str]]] = {}
        general: list[tuple[str, str]] = []
        for parameter in self.get_params(ctx):
            text = getattr(parameter, "help", None) or ""
            if parameter.param_type_name == "argument":
                groups.setdefault("Arguments", []).append((str(parameter.metavar), text))
                continue
            names = ", ".join(sorted(parameter.opts, key=lambda name: name.startswith("--")))
            names = " / ".join([names, *parameter.secondary_opts])
            if not getattr(parameter, "is_flag", False):
                names += f" {parameter.metavar}"
            heading = getattr(parameter, "rich_help_panel", None)
            (groups.setdefault(heading, []) if heading else general).append((names, text))
        return groups | {"General": general}
