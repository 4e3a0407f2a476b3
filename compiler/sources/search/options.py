"""The options of the `search` source."""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any, Literal

from pydantic import Field, PrivateAttr, field_serializer

from ....grammar import spec as s
from ...analyses.table.columns import Names
from ...operator import Options
from ...runtime.cache import digest
from ..table.dialect import Dialect

Format = Literal[
    "optuna", "optuna-journal", "optuna-csv", "keras-tuner", "ray", "nni", "metaqnn", "remap", "table"
]
Direction = Literal["maximize", "minimize"]


class Columns(Options):
    """What a table's columns hold. Those with the usual names are found without this."""

    trial: str | None = Field(default=None, description="The trial's id. Rows that share one are its epochs.")
    seed: str | None = Field(
        default=None,
        description="What tells the runs of one trial apart, such as a seed or a fold. They are averaged.",
    )
    epoch: str | None = Field(default=None, description="The epoch of a row, in a table with a row for each.")
    epochs: str | None = Field(default=None, description="How many epochs a trial ran, in a table of trials.")
    state: str | None = Field(default=None, description="Words such as complete, pruned, failed and running.")
    time: str | None = Field(default=None, description="When the row was written: a date, or seconds.")
    start: str | None = Field(default=None, description="When the trial began.")
    end: str | None = Field(default=None, description="When the trial ended.")
    duration: str | None = Field(
        default=None, description="How long the trial has taken: seconds, or 0:12:30."
    )
    architecture: str | None = Field(
        default=None,
        description="A JSON list of layers, a MetaQNN string, or text such as `conv(8) -> dense(10)`.",
    )
    params: str | None = Field(default=None, description="The number of the model's weights.")
    forward_time: str | None = Field(default=None, description="Seconds for inference.")
    backward_time: str | None = Field(default=None, description="Seconds for training.")


class SearchOptions(Dialect):
    positional = ("path",)

    path: str = Field(description="The log: a file, or the folder of a Keras Tuner, Ray Tune or NNI search.")
    format: Format | None = Field(default=None, description="By default it is told from the content.")
    study: str | None = Field(
        default=None, description="Which Optuna study. By default the one with most trials."
    )
    objective: str | None = Field(
        default=None, description="The metric that was optimised. By default the log's own, or the likeliest."
    )
    direction: Direction | None = Field(
        default=None, description="By default the log's own, or what the objective's name implies."
    )
    objectives: dict[str, Direction] | None = Field(
        default=None,
        min_length=2,
        description="Several objectives, as in `{accuracy: maximize, latency: minimize}`. "
        "By default the log's own.",
    )
    result: Literal["best", "last"] | None = Field(
        default=None,
        description="Which epoch is a trial's result, where the log has only its curve. By default the best, "
        "but the last in a Ray Tune folder that has its experiment file.",
    )
    columns: Columns = Field(default=Columns(), description="For a table: which column holds what.")
    parameters: Names | None = Field(
        default=None, description="For a table: the columns that were searched over."
    )
    network: str | None = Field(
        default=None,
        description="A block or network of this spec, or layers as text. It is built for each trial, with "
        "the trial's values for the names that it uses. `trial` holds them all.",
    )
    input: list[int] | str | None = Field(
        default=None,
        description="The shape of one sample, such as [3, 32, 32], for logs that hold lists of layers.",
    )
    impossible: Literal["drop", "keep"] = Field(
        default="drop",
        description="Whether a value that cannot be right, such as an accuracy of 86 among "
        "fractions, still counts as a result.",
    )
    name: str | None = Field(default=None, description="By default the study's name, or else the file's.")

    _blocks: Mapping[str, s.Definition] = PrivateAttr({})
    _params: Mapping[str, s.Expr] = PrivateAttr({})

    def knowing(self, blocks: Mapping[str, s.Definition], params: Mapping[str, s.Expr]) -> SearchOptions:
        """The resolver calls this with the spec's blocks, networks and parameters."""
        if self.network is None:
            return self
        found = self.model_copy()
        found._blocks, found._params = blocks, params
        return found

    @property
    def definitions(self) -> tuple[Mapping[str, s.Definition], Mapping[str, s.Expr]]:
        return self._blocks, self._params

    @field_serializer("network")
    def _with_definitions(self, network: str | None) -> Any:
        """Options are part of a step's key, and the same name may stand for other layers tomorrow."""
        if network is None or not any(self.definitions):
            return network
        return f"{network}  # {digest(repr(self.definitions))[:16]}"
