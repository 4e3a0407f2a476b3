"""The options of the `runs` source."""

from __future__ import annotations

from typing import Annotated

from pydantic import Field

from ..run.options import LogOptions

Patterns = str | Annotated[list[str], Field(min_length=1)]


class ReadingOptions(LogOptions):
    """What decides how one run is read. The cache keeps a run for as long as these stay the same."""


class RunsOptions(ReadingOptions):
    positional = ("path",)

    path: Patterns = Field(
        description='A pattern such as "logs/{method}/seed{seed}", whose fields become columns. A match is '
        "one run's folder or file, or holds many: a folder of runs, MLflow's store, or W&B's export. "
        "Several patterns may be listed."
    )
    names: Patterns | None = Field(
        None,
        description='A pattern for the runs\' names, such as "{method}-seed{seed}", whose fields become '
        "columns too. Of several, the first that fits holds.",
    )
    config: str | None = Field(
        None, description="The name of each run's file of settings, if it is not one of the usual names."
    )
    deleted: bool | None = Field(
        None, description="Whether runs that were deleted in MLflow are read. By default not, with a warning."
    )
    name: str | None = Field(
        None, description="What figures call these runs. By default, their folder or file."
    )

    def for_reading(self) -> ReadingOptions:
        given = self.model_fields_set & ReadingOptions.model_fields.keys()
        return ReadingOptions.model_construct(**{name: getattr(self, name) for name in given})
