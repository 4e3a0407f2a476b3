"""What a source, an analysis or a view is made of.

An operator is one function, ``run(ctx, options, *inputs) -> value``, and one line in the registry.
Its annotations are its type: the class of `options` declares the options, and the annotations of
the remaining parameters and of the result say what may flow in and what flows out.
"""

from __future__ import annotations

from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any, ClassVar, Protocol, TypeVar

from pydantic import BaseModel, ConfigDict

from ...grammar.diagnostics import CodeLine

T = TypeVar("T")

OptionPath = str | tuple[str | int, ...]
"""An option's name, or the way to a value inside it, such as ``("groups", 0, "layers")``."""

KEY = "\0key"
"""At the end of such a way, it means the last key itself, and not its value."""


class Options(BaseModel):
    """The base of every operator's options, and of the records nested in them."""

    model_config = ConfigDict(
        extra="forbid", frozen=True, populate_by_name=True, defer_build=True, coerce_numbers_to_str=True
    )

    positional: ClassVar[tuple[str, ...]] = ()
    """The options that unnamed arguments fill, in order. A last name with a `*` takes the rest."""
    names_inputs: ClassVar[bool] = False
    """Whether the result depends on what the spec calls the step's inputs: `Context.inputs`."""


class StepError(Exception):
    """Bad input, found while a step ran. The engine locates it at `option`, or else at the step."""

    def __init__(
        self,
        message: str,
        *,
        option: OptionPath | None = None,
        hint: str | None = None,
        code: CodeLine | None = None,
    ) -> None:
        """`code` is the line of the user's own code that failed, if one did."""
        super().__init__(message)
        self.message, self.option, self.hint, self.code = message, option, hint, code


@dataclass(frozen=True)
class StepWarning:
    """A warning that is not located yet, since the spec's lines may move while the result is cached."""

    message: str
    option: OptionPath | None
    hint: str | None

    @classmethod
    def from_json(cls, data: Sequence[Any]) -> StepWarning:
        message, option, hint = data
        return cls(message, tuple(option) if isinstance(option, list) else option, hint)


@dataclass(frozen=True)
class Outcome:
    """What `Context.each` made of one item. The step decides what to report."""

    value: Any
    """None after an error."""
    error: StepError | None
    warnings: Sequence[StepWarning]


class Context(Protocol):
    """A step's only way to the outside. What passes through it becomes part of the step's cache key."""

    @property
    def folder(self) -> Path:
        """The folder of the spec that declares the step."""

    @property
    def inputs(self) -> Sequence[str]:
        """What the spec calls the step's inputs. It is empty unless the options set `names_inputs`."""

    def path(self, path: str, *, option: OptionPath | None = "path") -> Path:
        """An existing file or folder, given relative to the spec. A file becomes a dependency."""

    def read(self, path: str, *, option: OptionPath | None = "path") -> bytes:
        """The bytes of a file, given relative to the spec."""

    def text(self, path: str, *, option: OptionPath | None = "path") -> str:
        """The text of a file in any encoding that people save, with `\\n` line ends."""

    def depend(self, path: Path) -> None:
        """Record a file that was read by other means, such as imported model code. It may be absent."""

    def notice(self, *, variables: Iterable[str] = (), folders: Iterable[Path] = ()) -> None:
        """Record that the result depends on these environment variables, and on these folders being there."""

    def uses(self, distribution: str) -> None:
        """Record that the result depends on the installed version of a package."""

    def require_trust(self, what: str, *, option: OptionPath | None = None) -> None:
        """Call this before running code, using the network, or following a file's links to other files.

        In safe mode it raises a StepError, in which `what` says what the step was about to do.
        """

    def remember(self, key: Any, compute: Callable[[], Any]) -> Any:
        """Cache a part of the step's work, so that it outlasts a change to the other parts.

        `key` and the result are JSON values, which may hold NumPy arrays. The key must name the part and
        hold all that it depends on; `compute` neither reads files nor warns.
        """

    def derived(self, value: Any) -> dict[Any, Any]:
        """A place for what is worked out from an input network. The preview keeps it from edit to edit."""

    def wants_page(self) -> bool:
        """Whether the figure is to be written as HTML. Only then is a costly `Interaction` worth making.

        The picture itself must not depend on the answer.
        """

    def warn(self, message: str, *, option: OptionPath | None = None, hint: str | None = None) -> None:
        """Report a warning. It is kept with the cached result, so it repeats until it is fixed."""

    def spread(
        self,
        function: Callable[..., T],
        items: Iterable[Any],
        *,
        label: str = ...,
        shared: Sequence[Any] = (),
    ) -> list[T]:
        """`function(item, *shared)` for each item, in order, on other cores or the cluster if that helps.

        `function` is a module's own and pure, since an item may run twice. `shared` is sent once.
        """

    def each(
        self, function: Callable[..., Any], items: Iterable[Any], options: Options, *, label: str = ...
    ) -> list[Outcome]:
        """`function(ctx, item, options)` for each item, as a small step of its own that may read files.

        An item is done again only if a file that it read has changed, and those that are done are spread.
        Items and results are JSON values, and results may hold NumPy arrays.
        """

    def progress(self, items: Iterable[T], label: str, *, total: int | None = None) -> Iterator[T]:
        """The items, with a progress bar on a terminal once they take long."""


@dataclass(frozen=True)
class Panel:
    """A view that has not run yet. An operator that takes Panels draws them on its own terms."""

    name: str
    operator: str
    run: Callable[..., Any]
    ctx: Context
    options: Options
    inputs: tuple[Any, ...]


def missing_extra(package: str, extra: str) -> StepError:
    """The error for an optional dependency that is not installed."""
    return StepError(
        f"this step needs the package '{package}', which is not installed",
        hint=f"install it with: pip install {package}   (or, in a clone of netfig: pip install '.[{extra}]')",
    )
