"""Warnings for the edits that changed nothing in the figure that was drawn."""

from __future__ import annotations

from ...diagram.edits.additions import Additions
from ...diagram.edits.effects import CHECKED, Shown, warn_of_idle_edits
from .candidate import Fitted
from .resolved import Resolved


def warn_of_idle(resolved: Resolved, fitted: Fitted) -> None:
    panes = [(None, fitted.main), *fitted.insets.items()]
    shown = [Shown(*pane.sketch.edits, pane.placed, key) for key, pane in panes if pane.sketch.edits]
    listed = dict.fromkeys(own.inset for _, pane in panes for own in pane.sketch.parts.values())
    shown += [Shown(own.edits[0], Additions(own.diagram), None) for own in listed if own.edits]
    for option, warning in dict.fromkeys(own for _, pane in panes for own in pane.sketch.refusals):
        resolved.ctx.warn(warning, option=option)
    warn_of_idle_edits(resolved.edited, shown, (*CHECKED, "hide", "highlight", "braces", "notes"))
