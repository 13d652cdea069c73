"""The record of the best design for each value of one limit."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any, overload

from .._problem.design import RESULT_FORMAT
from .record import R


@dataclass(frozen=True, repr=False)
class LimitRecord(Sequence[R]):
    """A sequence of one `Result` for each value of a limit. ``print(table)`` gives a row for each.

    Attributes:
        limit: The name of the resource whose limit varies, or ``min_reliability``.
        values: The values of the limit, in the order given.
    """

    limit: str
    values: tuple[float, ...]
    _results: tuple[R, ...]
    _files: tuple[Path, ...] = field(default=(), compare=False)

    def to_dict(self) -> dict[str, Any]:
        """Return the table as JSON values. The key ``results`` has a dictionary for each value."""
        return {
            "format": RESULT_FORMAT,
            "limit": self.limit,
            "values": list(self.values),
            "results": [result.to_dict() for result in self],
        }

    def __len__(self) -> int:
        return len(self._results)

    @overload
    def __getitem__(self, index: int) -> R: ...
    @overload
    def __getitem__(self, index: slice) -> Sequence[R]: ...
    def __getitem__(self, index: int | slice) -> R | Sequence[R]:
        return self._results[index]

    def __repr__(self) -> str:
        return f"<LimitTable of {len(self):,} values of {self.limit}>"
