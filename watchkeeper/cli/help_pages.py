"""The layout of `--help`: commands grouped by who uses them, whole sentences, and flags under headings."""

import inspect
from typing import Any

import typer
from typer.core import TyperCommand, TyperGroup

_COMMANDS_BY_USER = {
    "To get started": ("demo", "commission", "init", "check", "run"),
    "For operators, on a running monitor": (
        "status",
        "alarms",
        "handover",
        "sensors",
        "barriers",
        "people-on-board",
        "record",
    ),
    "For engineers who set up a site": ("convert", "replay", "learn", "evaluate", "simulate", "compare-networks"),
    "For safety engineers": (
        "outlook",
        "report",
        "explain",
        "sensitivity",
        "infer",
        "model",
        "fault-tree",
        "event-tree",
        "rank",
    ),
    "For those who deploy it": ("listen", "rejects", "backup", "restore"),
}


class _Command(TyperCommand):
    def collect_usage_pieces(self, ctx: Any) -> list[str]:
        arguments = [each for each in self.params if each.param_type_name == "argument"]
        return ["[OPTIONS]", *(_word(each) if each.required else f"[{_word(each)}]" for each in arguments)]

    def format_options(self, ctx: Any, formatter: Any) -> None:
        sections: dict[str, list[tuple[str, str]]] = {"Arguments": [], "Options": []}
        for each in self.get_params(ctx):
            if record := each.get_help_record(ctx):
                if each.param_type_name == "argument":
                    sections["Arguments"].append((_word(each), record[1].removesuffix("[required]").strip()))
                else:
                    sections.setdefault(getattr(each, "rich_help_panel", None) or "Options", []).append(record)
        for heading, records in sections.items():
            if records:
                with formatter.section(heading):
                    formatter.write_dl(records, col_max=24)


class _Alphabetical(TyperGroup):
    def list_commands(self, ctx: Any) -> list[str]:
        return sorted(self.commands)


class _GroupedByUser(_Alphabetical):
    def format_commands(self, ctx: Any, formatter: Any) -> None:
        grouped = {name for names in _COMMANDS_BY_USER.values() for name in names}
        sections = {**_COMMANDS_BY_USER, "Other commands": tuple(sorted(self.commands.keys() - grouped))}
        width = max(map(len, self.commands))
        for heading, names in sections.items():
            rows = [(name.ljust(width), self.commands[name].get_short_help_str(limit=200)) for name in names]
            if rows:
                with formatter.section(heading):
                    formatter.write_dl(rows)


def _word(argument: Any) -> str:
    return str(argument.metavar or argument.name.upper())


def lay_out_help(app: typer.Typer, group_class: type[TyperGroup] = _GroupedByUser) -> None:
    app.info.cls = group_class
    for command in app.registered_commands:
        summary = " ".join(inspect.cleandoc(command.callback.__doc__ or "").split())
        command.cls = _Command
        command.short_help = summary.partition(". ")[0].removesuffix(".") + "."
    for group in app.registered_groups:
        if group.typer_instance:
            lay_out_help(group.typer_instance, _Alphabetical)
