"""The options of the `run` source."""

from __future__ import annotations

from typing import Annotated, Literal

from pydantic import Field

from ...operator import Options
from ..table.dialect import Dialect


class Columns(Options):
    """Which columns of a table are which. The usual names are found without this."""

    step: str | None = Field(
        None,
        description="The step or the epoch of each row. In event files: the tag whose steps the other tags "
        "take, by the time at which they were written.",
    )
    group: str | list[str] | None = Field(
        None, description="What parts the rows into curves, such as a fold or a method. With `[]`, nothing."
    )
    split: str | None = Field(None, description="Says whether a row is of training, validation or test.")
    metric: str | None = Field(None, description="In a log with one value in each row: the value's name.")
    value: str | None = Field(None, description="In a log with one value in each row: the value.")
    sample: str | None = Field(None, description="In a table of predictions: the sample's id.")
    label: str | None = Field(None, description="In a table of predictions: the true class.")
    predicted: str | None = Field(None, description="In a table of predictions: the predicted class.")


class LogOptions(Dialect):
    """The options of every source that reads logs of training."""

    columns: Columns = Field(Columns(), description="Which columns of a table are which.")
    where: dict[str, str | int | float | bool] = Field(
        {}, description="Read only a table's rows that have these values, as in `{fold: 0}`."
    )
    restarts: Literal["last", "apart", "join"] | None = Field(
        None,
        description="Where the steps go back: keep the `last` pass over them, draw the passes `apart`, or "
        "`join` them end to end. By default the last, with a warning.",
    )
    repeats: Literal["first", "last", "mean", "spread"] | None = Field(
        None,
        description="Where values share a step: keep the `first` or the `last`, take their `mean`, or "
        "`spread` them evenly over the step. By default the last, or spread if most steps have three or "
        "more, with a warning.",
    )


class RunOptions(LogOptions):
    positional = ("path",)

    path: str | Annotated[list[str], Field(min_length=1)] = Field(
        description="A recorded run, TensorBoard's folder or file, a CSV or JSON log, a folder of "
        "checkpoints, or a table of predictions. Several are joined into one run."
    )
    name: str | None = Field(None, description="What figures call the run. By default, its folder or file.")
    steps: tuple[int, int] | None = Field(
        None, description="Keep only the steps from the first to the second."
    )
    classes: list[str] | None = Field(None, description="The names of the labels 0, 1, 2 and so on.")
