"""The options of the diagram view."""

from __future__ import annotations

from typing import Annotated, Any, ClassVar, Literal

from pydantic import BeforeValidator, Field, field_validator

from ...diagram.edits.options import MOST_ADDED, EditOptions, Remark


def _words(value: Any) -> Any:
    if isinstance(value, dict):
        return {name: _words(own) for name, own in value.items()}
    return value.split() if isinstance(value, str) else value


Tokens = Annotated[
    list[str] | dict[str, list[str]],
    BeforeValidator(_words, json_schema_input_type=list[str] | str | dict[str, list[str] | str]),
]


class DiagramOptions(EditOptions):
    has_pictograms: ClassVar[bool] = True
    has_ports: ClassVar[bool] = True

    direction: Literal["auto", "up", "down", "right", "left"] = Field(
        "auto", description="The way that data flows. `auto` takes the one that suits the model and the page."
    )
    detail: Literal["auto", "layers", "blocks", "compact"] = Field(
        "auto",
        description="`layers` folds nothing, `blocks` draws every block as a box with an inset, and "
        "`compact` makes the overview as short as it can.",
    )
    summary: bool = Field(True, description="A last line with the parameter count and what is not drawn.")
    trained: bool | Literal["auto"] = Field(
        "auto",
        description="Whether the boxes of a partly frozen network that are not frozen say `trained`. "
        "With `auto` they do if most weights are frozen and at most three boxes are trained.",
    )
    samples: bool | dict[str, str] = Field(
        False,
        description="`true` draws placeholders at the ends. Or an image file for each end, by its name.",
    )
    tokens: Tokens = Field(
        [], description="Words to draw as a row at the input of tokens, or such a row for each end by name."
    )
    shapes: bool = Field(False, description="Write the shape of a value on its edge, wherever it changes.")
    maps: bool = Field(False, description="Draw the convolutional stages as stacks of feature maps.")

    @field_validator("braces")
    @classmethod
    def _few_braces(cls, braces: list[Remark]) -> list[Remark]:
        """Each is a frame in the layout, and they may all nest."""
        if len(braces) > MOST_ADDED:
            raise ValueError(f"a diagram has at most {MOST_ADDED} braces (MOST_ADDED)")
        return braces
