"""The options by which a spec edits a network's figure."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from typing import Annotated, Any, ClassVar, Literal, Self, get_args

from pydantic import BeforeValidator, Field, model_validator

from ...operator import KEY, Options
from ...operator.quantities import Color
from ...operator.style import FigureOptions

Way = tuple[str | int, ...]
Outline = Literal["box", "pill", "circle", "text", "narrowing", "widening"]
Pictogram = Literal["patches", "sequence", "grid", "graph", "parts"]
Figure = Literal[Outline, Pictogram]
Side = Literal["left", "right", "above", "below"]
USUAL = "usual"
"""In `hide`, the layers that are hidden without that option."""
HIDE_HELP = "Layers to hide in place of the usual ones. With `usual` in the list, besides them."
MOST_ADDED = 100
"""Of nodes, of arrows, and of the lines that they stand for. It bounds the time that layout takes."""


def _listed(value: Any) -> Any:
    return [value] if isinstance(value, str | dict) else value


def _by_name(value: Any) -> Any:
    names = [value] if isinstance(value, str) else value
    is_names = isinstance(names, list) and all(isinstance(name, str) for name in names)
    return {name: {} for name in names} if is_names else value


Layers = Annotated[list[str], BeforeValidator(_listed, json_schema_input_type=list[str] | str)]
Titled = dict[str, str | bool] | list[str] | str


class Style(Options):
    """A colour, a shape, `bold`, `dashed` or `plain` alone stands for a look with only that."""

    color: Color | None = Field(None, description="Its colour.")
    shape: Figure | None = Field(
        None,
        description="`narrowing` and `widening` are trapezoids along the flow. Those after them are "
        "small drawings of the data or of a block's parts, which only `diagram` has.",
    )
    letters: list[Annotated[str, Field(pattern="^[A-Za-z]$")]] | None = Field(
        None,
        min_length=2,
        max_length=2,
        description="For the headers of a `grid`: the letter of its main input, and that of the other.",
    )
    bold: bool | None = Field(None, description="A heavy outline and a bold name.")
    dashed: bool | None = Field(None, description="A dashed outline.")
    plain: bool | None = Field(None, description="No sizes and no notes beside it.")

    @model_validator(mode="before")
    @classmethod
    def _from_word(cls, value: Any) -> Any:
        if not isinstance(value, str):
            return value
        if value in ("bold", "dashed", "plain"):
            return {value: True}
        return {"shape" if value in get_args(Figure) else "color": value}

    @model_validator(mode="after")
    def _letters_of_grid(self) -> Self:
        if self.letters and self.shape != "grid":
            raise ValueError("`letters` needs `shape: grid`")
        return self

    @property
    def is_pictogram(self) -> bool:
        return self.shape in get_args(Pictogram)

    def but(self, other: Style) -> Self:
        given = {name: getattr(other, name) for name in Style.model_fields}
        return self.model_copy(update={name: own for name, own in given.items() if own is not None})


class AddedNode(Style):
    """Text alone stands for a node with that text."""

    text: str | None = Field(None, description="What it says. By default its name.")

    @model_validator(mode="before")
    @classmethod
    def _from_word(cls, value: Any) -> Any:
        return {"text": str(value)} if isinstance(value, str | int | float) else value


class Arrow(Options):
    """`"a -> b -> c"` stands for plain arrows along that way."""

    source: Layers = Field(alias="from", min_length=1, description="Selectors, or names of added nodes.")
    to: Layers = Field(min_length=1, description="Selectors, or names of added nodes.")
    text: str = Field("", description="Its label, in place of any words that netfig would write there.")
    dashed: bool = Field(
        False, description="For what is not data, such as gradients or an average of weights."
    )
    side: Side | None = Field(None, description="The side on which it passes what lies between its ends.")


class Highlight(Options):
    layers: Layers = Field(description="Kinds, ids, classes or modules.")
    color: Color | None = Field(None, description="The colour of the halo.")
    label: str | None = Field(None, description="What the figure calls it.")

    @model_validator(mode="before")
    @classmethod
    def _from_name(cls, value: Any) -> Any:
        return {"layers": value} if isinstance(value, str) else value


class Remark(Options):
    layers: Layers = Field(description="Kinds, ids, classes or modules.")
    text: str = Field(description="What it says.")


class EditOptions(FigureOptions):
    names_inputs: ClassVar[bool] = True
    has_pictograms: ClassVar[bool] = False
    has_ports: ClassVar[bool] = False

    hide: Layers | None = Field(None, description=HIDE_HELP)
    names: dict[str, str] = Field(
        {},
        description="A name for each selector. It may hold values of the model, such as `{heads}`. In "
        '`diagram`, a key may also be the words of a port or an arrow, as `Context` or `"Block > input"`.',
    )
    closed: Titled = Field([], description="Modules or networks to draw as one box, each with a name or not.")
    frames: Titled = Field(
        [], description="Modules or networks to draw in a frame, each with a title or not. `false` for none."
    )
    insets: Titled = Field(
        [], description="Modules to draw as a box that is opened beside the figure, each with a name or not."
    )
    expand: Layers = Field([], description="Groups or modules to draw as their layers, with no box or frame.")
    apart: Layers = Field(
        [], description="Blocks that get an inset for each of their forms, with nothing dashed."
    )
    only: Layers = Field([], description="Draw this module alone. Of several like ones, the first is drawn.")
    main: Layers = Field([], description="The input, layers or modules that the main line runs through.")
    looks: dict[str, Style] = Field({}, description="A colour, a shape or an emphasis for each selector.")
    nodes: Annotated[
        dict[str, AddedNode],
        BeforeValidator(_by_name, json_schema_input_type=dict[str, AddedNode] | list[str] | str),
    ] = Field({}, max_length=MOST_ADDED, description="What is not in the code, such as a loss, by a name.")
    arrows: list[Arrow | str] = Field(
        [], max_length=MOST_ADDED, description='Arrows that are not in the code: records, or "a -> b".'
    )
    order: list[str] | list[list[str]] = Field(
        [], description="Branches that stand side by side, from the left or from the top."
    )
    side: dict[str, Side] = Field({}, description="The side that a branch takes of the line that it joins.")
    same_level: list[str] | list[list[str]] = Field(
        [], description="Parts that are equally far along the flow."
    )
    highlight: list[Highlight] = Field([], description="Layers to set off.")
    braces: list[Remark] = Field([], description="Braces over stretches of layers.")
    notes: list[Remark] = Field([], description="Notes at layers.")

    @property
    def has_edits(self) -> bool:
        return any(
            getattr(self, name)
            for name in EditOptions.model_fields.keys() - FigureOptions.model_fields.keys()
        )

    def entries(self, name: str) -> Iterator[tuple[str, Any, Way]]:
        """Each selector of an option, with what is said of it and the way to where it is written."""
        value = getattr(self, name) or ()
        if isinstance(value, dict):
            yield from ((key, own, (name, key, KEY)) for key, own in value.items())
        else:
            yield from ((own, True, (name, at)) for at, own in enumerate(_listed(value)))

    def rows(self, name: str) -> Iterator[Sequence[tuple[str, Way]]]:
        """The lists of selectors in an option that takes one such list or several."""
        value = getattr(self, name)
        if value and isinstance(value[0], str):
            yield [(own, (name, at)) for at, own in enumerate(value)]
        else:
            yield from ([(own, (name, n, at)) for at, own in enumerate(row)] for n, row in enumerate(value))


_BY_KEY = ("names", "closed", "frames", "insets", "looks", "side", "groups")
_BY_ITEM = (
    "closed",
    "frames",
    "insets",
    "expand",
    "apart",
    "only",
    "main",
    "hide",
    "order",
    "same_level",
    "highlight",
)


def takes_selector(way: Way, *, key: bool) -> bool:
    """Whether a selector stands at a place in the options: as a value there, or as a key of the map there."""
    option, *inner = [part for part in way if isinstance(part, str)] or [""]
    if key:
        return option in _BY_KEY and not inner
    if option == "arrows":
        return inner in ([], ["from"], ["to"])
    return (
        option in _BY_ITEM
        if not inner
        else option in ("highlight", "braces", "notes") and inner == ["layers"]
    )
