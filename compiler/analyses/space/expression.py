"""Expressions over a space: those over its table, and the functions of `structure` too."""

from __future__ import annotations

import inspect
from collections.abc import Sequence
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ....grammar import spec as s
from ....grammar.evaluate import Evaluator, show
from ...data.space import Space
from ...operator import Context, OptionPath, StepError
from ..table.expression import Rows, _Formula
from .structure import FUNCTIONS, BadQuery, Structure


class NotInSpace(StepError):
    """The expression names an op or a slot that this space lacks."""


class Queries(Rows):
    def __init__(self, ctx: Context, space: Space) -> None:
        super().__init__(ctx, space.table())
        self.space = space

    @cached_property
    def structure(self) -> Structure:
        return Structure(self.space)

    def values(self, text: str, option: OptionPath | None) -> Sequence[Any]:
        return _Structural(self, text, option).column()

    def mask(self, text: str | None, option: OptionPath | None) -> NDArray[Any]:
        """With no condition, every row."""
        found = np.full(len(self.space), text is None)
        if text is not None:
            found[self.matching(text, option)] = True
        return found


class _Structural(_Formula):
    rows: Queries

    def _call(self, call: s.Call) -> Any:
        name = call.callee.id
        if name not in FUNCTIONS:
            return super()._call(call)
        function = getattr(self.rows.structure, name)
        try:
            if call.entries or not all(isinstance(arg, s.Constant) for arg in call.args):
                raise TypeError
            words = [str(Evaluator({}).strict(arg)) for arg in call.args]
            inspect.signature(function).bind(*words)
        except TypeError:
            raise self._error(f"{name}() is written as in {FUNCTIONS[name]}") from None
        try:
            return function(*words).tolist()
        except BadQuery as problem:
            kind = NotInSpace if problem.absent else StepError
            raise kind(
                f"in {show(self.text)}: {problem.message}", option=self.option, hint=problem.hint
            ) from None
