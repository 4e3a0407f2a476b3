"""The options of `results` and `results_dots`."""

from __future__ import annotations

from typing import Annotated, Literal

from pydantic import Field, FiniteFloat

from ...analyses.experiments.comparison import ComparisonOptions
from ...analyses.experiments.statistics import Spread
from ...figure.table import TableOptions
from ...operator.style import FigureOptions

Better = Literal["higher", "lower", "neither"]
Decimals = Annotated[int, Field(ge=0, le=15)]
Steps = Annotated[list[FiniteFloat | Literal["last"]], Field(min_length=1)]


class ScoreOptions(ComparisonOptions):
    at: FiniteFloat | Literal["last", "best"] | str | Steps = Field(
        "last",
        union_mode="left_to_right",
        description="Which value of a run counts: its `last`, its `best`, the one at a step, "
        "or the one where the metric named here is best. A list of steps, which may hold `last`, "
        "gives a column for each.",
    )
    window: int = Field(1, ge=1, description="Take the mean of this many of a run's values, up to `at`.")
    spread: Spread | None = Field(
        None,
        description="Standard deviation, standard error, least to greatest, or a bootstrap interval. "
        "By default `sd` for a mean, and otherwise `ci`.",
    )
    better: Better | dict[str, Better] = Field(
        {}, description="Which way is better, for all metrics or by metric. By default their names tell."
    )
    decimals: Decimals | dict[str, Decimals] = Field(
        {}, description="For all metrics, or by metric. By default up to four digits are shown."
    )
    significance: Annotated[float, Field(ge=0, lt=1)] = Field(
        0.05,
        description="A lead is within the noise if Welch's t-test gives at least this p. 0 tests nothing.",
    )
    ranked: bool = Field(False, description="Put the methods in order of the first column, the best on top.")
    summary: bool = Field(True, description="Say what the numbers are. A caption may do that instead.")


class ResultsOptions(TableOptions, ScoreOptions):
    positional = ComparisonOptions.positional


class ResultsDotsOptions(FigureOptions, ScoreOptions):
    positional = ComparisonOptions.positional

    each: bool = Field(True, description="Also draw each run, as a small dot.")
