"""Tells from the names in a folder where its runs lie. No file is opened for that."""

from __future__ import annotations

import re
from collections import Counter
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace
from pathlib import PurePosixPath
from typing import Literal

from ..run.events import is_event_file
from ..run.finding import LOG, STATE
from ..run.series import SPLITS
from ..run.trackers import mlflow, sb3, wandb
from .matching import MAX_FOLDER_DEPTH, Match, Tree, inside, too_deep

Kind = Literal["file", "events", "tables", "folder", "mlflow", "wandb", "sb3", "ultralytics"]

CONFIGS = (
    *(
        f"{stem}.{form}"
        for stem in ("hparams", "args", "config", "params")
        for form in ("yaml", "yml", "json")
    ),
    "config.toml",
    "opt.yaml",
)
"""Of a key that several have, the first holds."""

_NOT_SEARCHED = ("artifacts", "node_modules", "plugins", "site-packages")
_TABLE = re.compile(r".*\.((csv|tsv|jsonl|ndjson)(\.gz)?|parquet|db|sqlite3?)", re.IGNORECASE)
VERSION = re.compile(r"version_\d+")
"""Lightning's loggers make such a folder each time that a script is started."""
_HYDRA = ".hydra/config.yaml"
_DATABASE = re.compile(r"ml(flow|runs).*\.(db|sqlite3?)")


@dataclass(frozen=True)
class Part:
    """What one logger wrote."""

    kind: Kind
    paths: Sequence[str]


@dataclass(frozen=True)
class Place:
    """Where one run lies, or a file that holds many."""

    path: str
    parts: Sequence[Part]
    fields: Mapping[str, str] = field(default_factory=dict)
    name: str = ""
    configs: Sequence[str] = ()
    match: str = ""
    """The path that the pattern matched, which may hold several places."""

    def only(self, *kinds: Kind) -> bool:
        return all(part.kind in kinds for part in self.parts)


def is_log(name: str) -> bool:
    return bool(_TABLE.fullmatch(name)) or name.endswith((".wandb", ".npz")) or ".tfevents" in name


def places_of(tree: Tree, match: Match) -> list[Place]:
    if not match.is_folder:
        return [_file(match.path)]
    found = _in_folder(tree, match.path, 0)
    if len(found) == 1 and found[0].only("tables") and not match.fit.fields:
        # The folder was given for the runs in it, as with ppo_log.csv and dqn_log.csv.
        own = [n for n in _table_names(tree, found[0].path) if re.split(r"[\W_]", n)[0] not in SPLITS]
        if len(own) > 1 and "metrics.csv" not in own:
            found = [_file(inside(found[0].path, name)) for name in own]
    found = found or list(map(_file, _tables(tree, match.path, 0)))
    resumed = {same[0]: same for same in wandb.by_run(p.parts[0].paths[0] for p in found if p.only("wandb"))}
    found = [
        replace(place, parts=[Part("wandb", resumed[first])]) if first in resumed else place
        for place in found
        if (first := place.parts[0].paths[0]) in resumed or not place.only("wandb")
    ]
    return _of_one_job(found) if match.fit.fields else found


def strays(tree: Tree, match: Match, places: Sequence[Place]) -> list[str]:
    """The tables in a folder of runs that belong to none of them."""
    taken = {PurePosixPath(place.path) for place in places}
    tables = (PurePosixPath(path) for path in _tables(tree, match.path, 0) if _TABLE.fullmatch(path))
    return [str(path) for path in tables if taken.isdisjoint((path, *path.parents))]


def _of_one_job(places: list[Place]) -> list[Place]:
    """What its loggers wrote side by side is one run, for each time that it was started."""
    starts: dict[str, list[Place]] = {}
    for place in places:
        name = PurePosixPath(place.path).name
        starts.setdefault(name if VERSION.fullmatch(name) else "", []).append(place)
    found = []
    for own in [places] if len(places) > 1 and _are_loggers(places) else starts.values():
        parts = [part for place in own for part in place.parts]
        found += [Place(own[0].path, parts)] if len(own) > 1 and _are_loggers(own) else own
    return found


def _file(path: str) -> Place:
    return Place(path, [Part("file", [path])])


def _are_loggers(places: Sequence[Place]) -> bool:
    """Whether they may be one run as several loggers wrote it, since no two are of a kind."""
    kinds = [part.kind for place in places for part in place.parts]
    return len(set(kinds)) == len(kinds) and "file" not in kinds


def _logs(tree: Tree, folder: str) -> list[str]:
    names = tree.listing(folder).files
    return [
        name
        for name in names
        if LOG.fullmatch(name.lower()) and "pred" not in name.lower() and name[0] != "."
    ]


def _inner(tree: Tree, folder: str, depth: int) -> Iterator[str]:
    if depth > MAX_FOLDER_DEPTH:
        raise too_deep(folder)
    paths = [inside(folder, name) for name in tree.listing(folder).folders]
    links = {path for path in paths if tree.path(path).is_symlink()}
    beside = {tree.real(path) for path in paths if path not in links} if links else set()
    for name, path in tree.inner(folder):
        # A link such as latest-run is another name for a folder beside it.
        twin = path in links and tree.real(path) in beside
        if name not in _NOT_SEARCHED and not twin:
            yield path


def _table_names(tree: Tree, folder: str) -> list[str]:
    """Beside other tables, a JSON file is more likely to hold settings than a log."""
    names = [name for name in tree.listing(folder).files if name[0] != "." and name not in CONFIGS]
    return list(filter(_TABLE.fullmatch, names)) or [name for name in names if name.endswith(".json")]


def _tables(tree: Tree, folder: str, depth: int) -> Iterator[str]:
    """Where no file has a log's usual name, any table may be one."""
    yield from (inside(folder, name) for name in _table_names(tree, folder))
    for path in _inner(tree, folder, depth):
        yield from _tables(tree, path, depth + 1)


def _in_folder(tree: Tree, folder: str, depth: int) -> list[Place]:
    listing = tree.listing(folder)
    files = [name for name in listing.files if name[0] != "."]
    if mlflow.is_run(PurePosixPath(folder).name, [*files, *listing.folders]):
        return [Place(folder, [Part("mlflow", [folder])])]
    if own := [inside(folder, name) for name in files if name.endswith(".wandb")]:
        return [Place(folder if len(own) == 1 else path, [Part("wandb", [path])]) for path in own]
    if wandb.SUMMARY in files and not _logs(tree, folder):
        return [Place(folder, [Part("file", [inside(folder, wandb.SUMMARY)])])]
    if "results.csv" in files and ("args.yaml" in files or "opt.yaml" in files):
        # Event files beside it tell the same again.
        return [Place(folder, [Part("ultralytics", [inside(folder, "results.csv")])])]
    if "run.json" in files and any(name.startswith("dumps-") for name in files):
        return [Place(folder, [Part("folder", [folder])])]
    inner = [place for path in _inner(tree, folder, depth) for place in _in_folder(tree, path, depth + 1)]
    databases = [_file(inside(folder, name)) for name in files if _DATABASE.fullmatch(name)]
    found = _with_inner(tree, folder, files, inner)
    return databases + (_of_one_job(found) if ".hydra" in listing.folders else found)


def _with_inner(tree: Tree, folder: str, files: Sequence[str], inner: list[Place]) -> list[Place]:
    """The folder's own logs, and those in the folders inside, as one run or as several."""
    near = {
        p.path: PurePosixPath(p.path).name
        for p in inner
        if PurePosixPath(p.path).parent == PurePosixPath(folder)
    }
    splits = bool(inner) and all(near.get(place.path, "").lower() in SPLITS for place in inner)
    has_events = any(is_event_file(tree.path(name)) for name in files)
    has_state = any(name.endswith(STATE) for name in files)
    has_state |= any(re.fullmatch(r"checkpoint-\d+", name) for name in near.values())
    tables = _logs(tree, folder)
    own = [inside(folder, name) for name in files if sb3.is_file(name)]
    if own or (splits and all(place.only("sb3") for place in inner)):
        if len(runs := sb3.by_run(own)) > 1:
            return [Place(paths[0], [Part("sb3", paths)]) for paths in runs] + inner
        halves = [
            place for place in inner if place.only("sb3") and near.get(place.path, "").lower() in SPLITS
        ]
        own += [path for place in halves for path in place.parts[0].paths]
        own += [inside(folder, name) for name in sb3.PROGRESS if name in files][:1]
        parts = [Part("sb3", own)]
        parts += [Part("file", [inside(folder, name)]) for name in tables if name not in sb3.PROGRESS]
        parts += [Part("file", [inside(folder, name)]) for name in files if is_event_file(tree.path(name))]
        return _joined(Place(folder, parts), [place for place in inner if place not in halves])
    if has_events or has_state or splits:
        # The reader of one run goes into the folders itself.
        others = [place for place in inner if not place.only("events", "tables")]
        return _joined(Place(folder, [Part("events", [folder])]), others)
    if "progress.csv" in files or (tables and inner):
        mine = Place(folder, [Part("file", [inside(folder, name)]) for name in tables])
        if len(inner) < 2 or _are_loggers(inner):
            return _joined(mine, inner)
        message = (
            f"'{mine.parts[0].paths[0]}' lies above {len(inner)} runs and is none of them, so it is left out"
        )
        tree.ctx.warn(
            message, option="path", hint=f'give a pattern for the runs, such as "{inside(folder, "*")}/"'
        )
        return inner
    return [Place(folder, [Part("tables", [folder])])] if tables else inner


def _joined(own: Place, inner: list[Place]) -> list[Place]:
    if inner and not _are_loggers(inner):
        return [own, *inner]
    return [replace(own, parts=[*own.parts, *(part for place in inner for part in place.parts)])]


def with_configs(
    tree: Tree, places: Sequence[Place], roots: Sequence[str], chosen: str | None
) -> list[Place]:
    """A run's settings lie in its folder, or in one above that holds no other run.

    Hydra's are those of all that its job wrote.
    """
    tops = {PurePosixPath(root) for root in roots}

    def above(place: Place) -> Iterator[str]:
        path = PurePosixPath(place.path)
        is_folder = tree.path(place.path).is_dir()
        for folder in (path, *path.parents) if is_folder else path.parents:
            yield str(folder)
            if folder in tops or path in tops:
                return

    chains = [list(above(place)) for place in places]
    counts = Counter(folder for chain in chains for folder in chain)
    found = []
    for place, chain in zip(places, chains):
        folders = [folder for folder in chain if counts[folder] == 1 and not place.only("mlflow")]
        configs = [path for folder in folders for path in _configs_in(tree, folder, place, chosen)]
        if not place.only("mlflow"):
            configs += [inside(folder, _HYDRA) for folder in chain if _is_job(tree, folder)][:1]
        if place.path not in chain:
            stem = PurePosixPath(place.path).stem
            names = [
                name
                for form in ("yaml", "yml", "json", "toml")
                if (name := f"{stem}.{form}") in tree.listing(chain[0]).files
            ]
            configs = [path for name in names if (path := inside(chain[0], name)) != place.path] + configs
        found.append(replace(place, configs=configs))
    return found


def _is_job(tree: Tree, folder: str) -> bool:
    has_folder = ".hydra" in tree.listing(folder).folders
    return has_folder and "config.yaml" in tree.listing(inside(folder, ".hydra")).files


def _configs_in(tree: Tree, folder: str, place: Place, chosen: str | None) -> Iterator[str]:
    listing = tree.listing(folder)
    if chosen:
        tree.ctx.depend(tree.path(path := inside(folder, chosen)))
        if tree.path(path).is_file():
            yield path
    yield from (inside(folder, name) for name in CONFIGS if name in listing.files)
    if folder == place.path and place.parts[0].kind == "sb3":
        # RL Baselines3 Zoo keeps them in a folder that is named for the environment.
        for _, path in tree.inner(folder):
            yield from (
                inside(path, name) for name in ("args.yml", "config.yml") if name in tree.listing(path).files
            )
