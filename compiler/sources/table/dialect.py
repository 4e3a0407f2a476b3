"""What a file may leave open, and how its readers complain."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass
from typing import Literal

from pydantic import Field

from ...operator import Options, StepError

Format = Literal["csv", "tsv", "json", "jsonl", "parquet"]


class Dialect(Options):
    """The options of every source that reads tables. Each is found from the file, where the file tells."""

    encoding: str | None = Field(
        default=None, description="Such as `cp1251` or `shift_jis`. Unicode and Windows-1252 need no naming."
    )
    delimiter: str | None = Field(
        default=None, min_length=1, max_length=1, description="What separates cells."
    )
    decimal: Literal[".", ","] | None = Field(
        default=None, description="The decimal mark: settles what 1,234 is."
    )
    dates: Literal["dmy", "mdy", "serial"] | None = Field(
        default=None,
        description="Day or month first: settles what 01/02/2024 is. With `serial`, 45376 in a column of "
        "dates is a spreadsheet's count of days.",
    )
    header: int | None = Field(
        default=None,
        ge=0,
        description="The line with the columns' names, from 1. With 0 they are column1, column2…",
    )
    text: list[str] = Field(
        default=[], description="Columns to keep as they are written, such as ids or versions."
    )


@dataclass(frozen=True)
class Origin:
    """The file that is being read, for messages."""

    name: str
    option: str | tuple[str | int, ...] | None
    report: Callable[..., None]

    def _at(self, line: int | None, message: str) -> str:
        return f"{self.name}:{line}: {message}" if line else f"'{self.name}' {message}"

    def error(self, line: int | None, message: str, hint: str | None = None) -> StepError:
        """With no line, the message goes on from the file's name, as in "is empty"."""
        return StepError(self._at(line, message), option=self.option, hint=hint)

    def warn(self, line: int | None, message: str, hint: str | None = None) -> None:
        self.report(self._at(line, message), option=self.option, hint=hint)


class Unclear(Exception):
    """A cell that cannot be read without a guess. The reader that knows its line reports it."""

    def __init__(self, cell: str, message: str, hint: str) -> None:
        super().__init__(message)
        self.cell, self.message, self.hint = cell, message, hint
