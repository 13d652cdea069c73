"""Saves results as workbooks, CSV, JSON or images."""

import os
from collections.abc import Callable, Iterator, Sequence
from typing import Any

from .._io.output import (
    PLOT_SUFFIXES,
    TABLE_SUFFIXES,
    checked_target,
    write_json,
    write_rows,
    write_workbook,
)
from .._results.front import FrontRecord
from .._results.limit_table import LimitRecord
from .._results.record import Deferred, ResultRecord
from .text import strategy_text, summary, units_cells

_PROBABILITIES = ("reliability", "unreliability", "availability", "unavailability")
_SCORES = (*_PROBABILITIES, "profit", "uptime", "net_value")
_USUAL_KEYS = ("subsystem", "units", "strategy", "running")
_GENES = ("type", "count", "strategy")


def save_result(result: ResultRecord, name: str | os.PathLike[str]) -> None:
    """Write a result as JSON, or as a table with a row for each type of part in each subsystem."""
    path = checked_target(name, TABLE_SUFFIXES, result._files)
    if path.suffix.lower() == ".json":
        write_json(path, result.to_dict())
        return
    if path.suffix.lower() == ".xlsx":
        write_workbook(path, {"Bill of materials": _bill(result), "Summary": _summary(result)})
        return
    probabilities = [name for name in _PROBABILITIES if getattr(result, name) is not None]
    chosen = _chosen_keys(result)
    rows = [["subsystem", "type", "count", "k", "strategy", *chosen, *probabilities]]
    for entry, scores in zip(result.design or (), result.subsystems or (), strict=True):
        rest = [scores["k"], strategy_text(entry), *(entry[key] for key in chosen)]
        rest += [scores[name] for name in probabilities]
        rows += [[entry["subsystem"], *unit, *rest] for unit in entry["units"].items()]
    write_rows(path, rows)


def _chosen_keys(result: ResultRecord | None) -> list[str]:
    """List what the entries of a design have chosen besides their parts and their strategy."""
    entries = result.design if result else None
    return [key for key in entries[0] if key not in _USUAL_KEYS] if entries else []


def _bill(result: ResultRecord) -> list[list[Any]]:
    """Tabulate a design, with its lines of the parts table if the result still has that."""
    lines = result._materials.get() if isinstance(result._materials, Deferred) else {}
    probabilities = [name for name in _PROBABILITIES if getattr(result, name) is not None]
    others = list(next(iter(lines.values()), ()))
    chosen = _chosen_keys(result)
    rows = [["subsystem", "type", "count", "k", "strategy", *chosen, *others]]
    rows[0] += [f"subsystem {name}" for name in probabilities]
    for entry, scores in zip(result.design or (), result.subsystems or (), strict=True):
        for part, count in entry["units"].items():
            own = lines.get((entry["subsystem"], part), {}).values()
            choice = [entry["subsystem"], part, count, scores["k"], strategy_text(entry)]
            choice += [entry[key] for key in chosen]
            rows.append([*choice, *own, *(scores[name] for name in probabilities)])
    return rows


def _summary(result: ResultRecord) -> list[Sequence[Any]]:
    grid = summary(result)
    rows: list[Sequence[Any]] = [("Item", "Value", "Limit")]
    rows += [(f"Total {n}", used, result.limits.get(n)) for n, used in result.resources.items()]
    return [*rows, *grid.rows, *(("Note", note) for note in grid.notes)]


def save(
    results: FrontRecord[Any] | LimitRecord[Any],
    name: str | os.PathLike[str],
    objectives: Sequence[str],
    plot: Callable[[Any], object],
) -> None:
    """Write a front or a limit table as JSON, CSV or an image, according to the file's suffix."""
    path = checked_target(name, TABLE_SUFFIXES + PLOT_SUFFIXES, results._files)
    if path.suffix.lower() == ".json":
        write_json(path, results.to_dict())
    elif path.suffix.lower() in TABLE_SUFFIXES:
        write_rows(path, _rows(results, objectives))
    else:
        from .figures import save_plot

        save_plot(plot, path)


def _rows(
    results: FrontRecord[Any] | LimitRecord[Any], objectives: Sequence[str]
) -> Iterator[list[Any]]:
    """Yield the CSV header, and then a row for each result.

    The columns are the limit if one varies, the objectives, the other scores, the status, and the
    type, count and strategy of each subsystem.
    """
    sample = next((result for result in results if result.design is not None), None)
    names, subsystems = list(objectives), []
    if sample is not None:
        scores = [name for name in _SCORES if getattr(sample, name) is not None]
        names = list(dict.fromkeys([*names, *scores, *sample.resources]))
        subsystems = [entry["subsystem"] for entry in sample.design or ()]
    varied = isinstance(results, LimitRecord)
    genes = [*_GENES, *_chosen_keys(sample)]
    header = [*names, "status", *(f"{name} {gene}" for name in subsystems for gene in genes)]
    yield ["limit", *header] if varied else header
    for at, result in enumerate(results):
        row = [*map(result._value, names), result.status, *_genes(result)]
        row += [None] * (len(header) - len(row))
        yield [results.values[at], *row] if varied else row


def _genes(result: ResultRecord) -> Iterator[Any]:
    for entry in result.design or ():
        yield from (
            (*units_cells(entry), strategy_text(entry)) if entry["units"] else (None, 0, None)
        )
        yield from (entry[key] for key in _chosen_keys(result))
