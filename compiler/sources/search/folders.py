"""Searches that are kept as a folder for each trial."""

from __future__ import annotations

from collections.abc import Callable, Iterator, Sequence
from pathlib import Path
from typing import TypeVar

from ...operator import Context, StepError

MAX_DEPTH = 3
"""How far below the given folder trials are looked for."""

T = TypeVar("T")


def trial_folders(ctx: Context, path: str, marks: Sequence[str], depth: int = MAX_DEPTH) -> list[str]:
    """The folders that hold one of these files. A trial that starts later makes the step run again."""
    folder = ctx.path(path)
    if any((folder / mark).is_file() for mark in marks):
        return [path]
    inner = sorted(each.name for each in _listed(folder) if not each.name.startswith(".")) if depth else []
    return [found for name in inner for found in trial_folders(ctx, f"{path}/{name}", marks, depth - 1)]


def _listed(folder: Path) -> list[Path]:
    try:
        return [each for each in folder.iterdir() if each.is_dir()]
    except OSError:
        return []


def one_search(path: str, folders: list[str]) -> list[str]:
    parents = list(dict.fromkeys(folder.rpartition("/")[0] for folder in folders))
    if len(parents) > 1:
        hint = f"give one of them: {', '.join(parents[:6])}"
        raise StepError(f"'{path}' holds {len(parents)} searches", option="path", hint=hint)
    return folders


def each_trial(ctx: Context, folders: list[str], read: Callable[[str], T]) -> Iterator[T]:
    """A trial that is being written, or whose writer died, does not cost the others their figure."""
    problems: list[StepError] = []
    for folder in folders:
        try:
            yield read(folder)
        except StepError as problem:
            problems.append(problem)
        except (KeyError, TypeError, AttributeError, IndexError, ValueError) as problem:
            problems.append(
                StepError(f"'{folder}' is no trial as netfig knows them ({problem!r})", option="path")
            )
    if len(problems) == len(folders):
        raise problems[0]
    if problems:
        others = f", like {len(problems) - 1:,} more" if problems[1:] else ""
        ctx.warn(
            f"{problems[0].message}; this trial is left out{others}", option="path", hint=problems[0].hint
        )
