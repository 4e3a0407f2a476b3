"""The options of the `run` source."""

from __future__ import annotations

from typing import Annotated

from pydantic import Field

from ...operator import Options
from ..table.dialect import Dialect


class Columns(Options):
    """Which columns of a table are which. The usual names are found without this."""

    step: str | None = Field(None, description="The step or the epoch of each row.")
    sample: str | None = Field(None, description="In a table of predictions: the sample's id.")
    label: str | None = Field(None, description="In a table of predictions: the true class.")
    predicted: str | None = Field(None, description="In a table of predictions: the predicted class.")


class RunOptions(Dialect):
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
    columns: Columns = Field(Columns.model_construct(), description="Which columns of a table are which.")
