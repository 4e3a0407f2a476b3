"""What `space` and `as_space` are told."""

from __future__ import annotations

from typing import Annotated, Any, Literal

from pydantic import Field, model_validator

from ...operator import Options

MAX_COST = 1000.0
Cost = Annotated[float, Field(ge=0.001, le=MAX_COST)]


class Costs(Options):
    """What each edit costs. The defaults for layers are ArchExplorer's."""

    substitute: Cost = Field(2.0, description="To put one layer in another's place.")
    similar: Cost = Field(
        0.2, description="The same, between two convolutions or two layers of another kind."
    )
    insert: Cost | None = Field(
        None, description="To add or delete a layer. By default 5 times the dearest substitution."
    )
    wire: Cost = Field(0.2, description="To add or delete a connection, where a space lets them vary.")
    pairs: list[tuple[str, str, Cost]] = Field(
        [], description="Costs of their own, as in `[[conv3x3, maxpool3x3, 1], [skip, none, 2]]`."
    )


class SlotOptions(Options):
    """A column that holds one choice of each architecture. A list stands for its `choices`."""

    choices: list[Any] | None = Field(None, description="By default, those that occur.")
    edge: tuple[int, int] | None = Field(
        None,
        description="The nodes of a cell that it joins, as in `[0, 2]`. Without, slots follow each other.",
    )

    @model_validator(mode="before")
    @classmethod
    def _from_choices(cls, value: Any) -> Any:
        return {"choices": value} if isinstance(value, list) or value is None else value


class SpaceOptions(Options):
    architecture: str | None = Field(
        None,
        description="The column of NAS-Bench-201 strings, DARTS genotypes or codes such as 0212. "
        "By default it is found.",
    )
    adjacency: str | None = Field(
        None, description="The column of NAS-Bench-101 matrices, if it is not found."
    )
    ops: str | None = Field(None, description="The column of NAS-Bench-101 ops, if it is not found.")
    slots: dict[str, SlotOptions] | None = Field(
        None, description="For a space of your own: its columns of choices, as a list or with their choices."
    )
    cell: Literal["normal", "reduce", "both"] = Field("normal", description="Of a DARTS genotype.")
    score: str | None = Field(
        None, description="The column or expression that ranks architectures. By default, an accuracy."
    )
    goal: Literal["max", "min"] | None = Field(
        None, description="By default `min` for a loss, error or time."
    )
    id: str | None = Field(None, description="The column that names an architecture.")
    costs: Costs = Field(Costs.model_validate({}), description="What each edit costs.")
    isomorphic: Literal["graph", "function", "never"] = Field(
        "graph",
        description="Which cells with ops on their edges are at distance 0. "
        "`function` also takes an identity for a plain wire.",
    )
    method: Literal["auto", "paths", "matching", "bipartite"] = Field(
        "auto", description="`paths` and `matching` are exact. `auto` is exact wherever that is feasible."
    )

    @model_validator(mode="before")
    @classmethod
    def _slots_from_names(cls, value: Any) -> Any:
        slots = value.get("slots") if isinstance(value, dict) else None
        if isinstance(slots, list) and all(isinstance(name, str) for name in slots):
            return {**value, "slots": {name: {} for name in slots}}
        return value
