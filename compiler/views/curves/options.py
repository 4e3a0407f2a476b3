"""The options of `curves`."""

from __future__ import annotations

from typing import Annotated, Literal, Self

from pydantic import AfterValidator, Field, FiniteFloat, field_validator, model_validator

from ...analyses.experiments.comparison import ComparisonOptions
from ...analyses.experiments.statistics import Spread
from ...operator import Options
from ...operator.style import FigureOptions


def _rising(ends: list[float | None]) -> list[float | None]:
    if ends[0] is not None and ends[1] is not None and not ends[0] < ends[1]:
        raise ValueError("the first end must be less than the second")
    return ends


Range = Annotated[list[FiniteFloat | None], Field(min_length=2, max_length=2), AfterValidator(_rising)]


class Inset(Options):
    """A part of each plot, enlarged inside it. `true` stands for `{}`, and a range for `{x: range}`."""

    x: Range | None = Field(None, description="By default the last quarter of the axis.")
    y: Range | None = Field(None, description="By default what the lines take there.")

    @model_validator(mode="before")
    @classmethod
    def _short(cls, value: object) -> object:
        return {} if value is True else {"x": value} if isinstance(value, list) else value


class CurvesOptions(FigureOptions, ComparisonOptions):
    positional = ComparisonOptions.positional

    x: str | None = Field(
        None, description="`step`, `epoch`, `time` or a metric. By default the runs' steps."
    )
    band: Spread | None = Field(
        None,
        description="Standard deviation, standard error, least to greatest, or a bootstrap interval. "
        "By default `sd` for a mean, and otherwise `ci`.",
    )
    smooth: Annotated[FiniteFloat, Field(ge=0)] = Field(
        0,
        description="Under 1, the weight of an exponential moving average, as in TensorBoard. "
        "From 2, the number of points in a centred moving average.",
    )
    window: int = Field(
        1,
        ge=1,
        description="Draw the mean of this many of a run's values up to each point, in place of `smooth`. "
        "A line then ends at the number that `results` gives with the same `window`.",
    )
    each: bool = Field(False, description="Also draw each run, as a thin line.")
    log: Literal["x", "y", "both"] | None = Field(None, description="The axes that have a log scale.")
    x_range: Range | None = Field(None, description="The ends of the axis. `null` leaves one to the data.")
    y_range: Range | None = Field(None, description="The same, for the values of every plot.")
    inset: Inset | Literal[False] = Field(False, description="A zoomed view of a part of each plot.")
    columns: int | None = Field(None, ge=1, description="How many plots stand side by side.")
    share: bool = Field(False, description="Give the plots of one metric the same range.")
    legend: bool | None = Field(
        None,
        description="Name the methods in a legend, and not at the lines' ends. By default if room is short.",
    )
    values: bool | None = Field(
        None,
        description="Write each line's last value at its end. "
        "By default they are written, unless `smooth` moves the lines' ends away from them.",
    )
    decimals: int | None = Field(
        None, ge=0, le=15, description="Of those values. By default four digits show."
    )
    summary: bool = Field(
        True,
        description="Say under the plots what the lines, bands and marks are. A caption may do that instead.",
    )

    @field_validator("smooth")
    @classmethod
    def _weight_or_window(cls, amount: float) -> float:
        if amount >= 1 and (amount < 2 or amount % 1):
            raise ValueError("give a weight under 1, such as 0.9, or a whole number of points from 2")
        return amount

    @model_validator(mode="after")
    def _positive_on_log(self) -> Self:
        for axis in "xy":
            ends = [*(getattr(self, f"{axis}_range") or ()), *(getattr(self.inset, axis, None) or ())]
            if self.is_log(axis) and any(end is not None and end <= 0 for end in ends):
                raise ValueError(f"a range of {axis} must be above 0, as that axis has a log scale")
        return self

    @property
    def smoothing(self) -> float:
        """`smooth`, unless `window` takes its place."""
        return self.smooth if self.window == 1 else 0

    def is_log(self, axis: str) -> bool:
        return self.log in (axis, "both")
