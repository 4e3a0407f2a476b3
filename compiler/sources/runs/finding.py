"""From the patterns to the places of the runs, each with its fields, its name and its files of settings."""

from __future__ import annotations

import os
import re
from collections.abc import Iterator, Sequence
from dataclasses import replace
from itertools import takewhile
from pathlib import PurePosixPath

from ...data.numerals import counted
from ...operator import Context, StepError
from .matching import Match, PathPattern, Tree
from .messages import some, warn_of_rivals
from .options import RunsOptions
from .places import CONFIGS, Place, is_log, places_of, strays, with_configs

MAX_RUNS = 20_000

_KINDS = (
    "event files, a CSV or JSON log, MLflow's folder or database, W&B's run files or exports, "
    "or Stable-Baselines3's monitor.csv"
)


def find_places(ctx: Context, options: RunsOptions) -> tuple[list[Place], dict[str, str], str]:
    """Also gives the form of each field, and a name for all the runs."""
    tree = Tree(ctx)
    patterns = [
        PathPattern(text) for text in ([options.path] if isinstance(options.path, str) else options.path)
    ]
    base = _common([pattern.root for pattern in patterns])
    found: dict[str, Place] = {}
    for pattern in patterns:
        for place in _places(tree, pattern, base, alone=len(patterns) == 1):
            # Two patterns, or a link such as `latest`, may lead to one run.
            key = tree.real(place.parts[0].paths[0])
            if key not in found or _is_link(tree, found[key].path) > _is_link(tree, place.path):
                found[key] = place
            if len(found) > MAX_RUNS:
                raise too_many(pattern.text)
    places = with_configs(tree, list(found.values()), [pattern.root for pattern in patterns], options.config)
    if options.config and not any(
        path.endswith(options.config) for place in places for path in place.configs
    ):
        raise StepError(f"no run has a file '{options.config}' of its own", option="config")
    forms = {name: form for pattern in patterns for name, form in pattern.forms.items()}
    whole = tree.path(base)
    return places, forms, whole.stem if whole.is_file() else os.path.basename(os.path.abspath(whole))


def too_many(text: str) -> StepError:
    message = f"'{text}' has over {MAX_RUNS:,} runs (MAX_RUNS)"
    return StepError(message, option="path", hint="give a narrower pattern")


def _is_link(tree: Tree, given: str) -> int:
    path = tree.path(given)
    return sum(each.is_symlink() for each in (path, *path.parents))


def _common(roots: Sequence[str]) -> str:
    levels = takewhile(
        lambda names: len(set(names)) == 1, zip(*(PurePosixPath(root).parts for root in roots))
    )
    return str(PurePosixPath(*(names[0] for names in levels)))


def _places(tree: Tree, pattern: PathPattern, base: str, *, alone: bool) -> Iterator[Place]:
    ctx, matches = tree.ctx, pattern.matches(tree)
    if sum(match.is_folder or is_log(match.path) for match in matches) > MAX_RUNS:
        raise too_many(pattern.text)
    found = {match.path: places_of(tree, match) for match in matches if match.is_folder}
    if pattern.names and not re.search(r"\.\w+$", pattern.names[-1].text):
        # The pattern does not say which files it means. Beside the folders of runs, a file is none.
        files = [match for match in matches if not match.is_folder]
        logs = [match for match in files if is_log(PurePosixPath(match.path).name)]
        if any(found.values()) and logs:
            message = f"files beside the runs' folders are left out: {some(m.path for m in logs)}"
            ctx.warn(message, option="path", hint="end the pattern with / if it means only folders")
        if any(found.values()) or logs:
            unwanted = {match.path for match in files} - {m.path for m in logs if not any(found.values())}
            matches = [match for match in matches if match.path not in unwanted]
    matches = [
        match for match in matches if not pattern.names or PurePosixPath(match.path).name not in CONFIGS
    ]
    found |= {match.path: places_of(tree, match) for match in matches if not match.is_folder}
    if not any(found.values()):
        raise StepError(f"there is no run in '{pattern.text}'", option="path", hint=f"a run is {_KINDS}")
    if empty := [m.path for m in matches if not found[m.path] and not _is_own(tree, m)]:
        message = (
            f"there is no log in {counted(len(empty), 'folder')} that the pattern matches: {some(empty)}"
        )
        ctx.warn(message, option="path", hint=f"narrow the pattern, if that is no run; a run is {_KINDS}")
    matches = [match for match in matches if found[match.path]]
    whole = [match for match in matches if match.is_folder and not match.fit.fields]
    if left := [path for match in whole for path in strays(tree, match, found[match.path])]:
        message = f"tables that belong to no run are left out: {some(left)}"
        ctx.warn(message, option="path", hint="if they are logs, add a pattern for them, as in logs/*.csv")
    warn_of_rivals(ctx, [(match.path, match.fit) for match in matches], "path")
    for match in matches:
        for place in found[match.path]:
            path = PurePosixPath(
                match.stem if len(found[match.path]) == 1 and pattern.names and alone else place.path
            )
            yield replace(place, fields=match.fit.fields, name=_name(tree, path, base), match=match.path)


def _is_own(tree: Tree, match: Match) -> bool:
    """Whether a tracker keeps the folder beside its runs, as MLflow does its empty first experiment."""
    path = PurePosixPath(match.path)
    names = [*tree.listing(match.path).files, *tree.listing(str(path.parent)).files, *path.parent.parts[-1:]]
    return any(name in ("meta.yaml", "mlruns", "wandb") for name in names)


def _name(tree: Tree, path: PurePosixPath, base: str) -> str:
    if tree.path(str(path)).is_file():
        usual = path.name in (
            "metrics.csv",
            "results.csv",
            "monitor.csv",
            "progress.csv",
            "trainer_state.json",
        )
        path = path.parent if usual or ".tfevents" in path.name else path.with_name(path.stem)
    if path.is_relative_to(base) and path != PurePosixPath(base):
        return str(path.relative_to(base))
    return os.path.basename(os.path.abspath(tree.path(str(path))))
