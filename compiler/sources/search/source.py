"""The `search` source."""

from __future__ import annotations

import re
from dataclasses import replace
from pathlib import Path

from ...data.search import Search
from ...operator import Context, StepError
from ..database import MARK, opened, tables_of
from ..table.reader import read_json, read_table, read_text
from . import keras_tuner, nni, ray
from .folders import one_search, trial_folders
from .log import Log
from .metaqnn import read_metaqnn
from .options import Format, SearchOptions
from .optuna import read_database, read_journal
from .ray_state import PATTERN
from .remap import read_remap
from .tabular import checked, is_optunas, read_rows

_NAMES = {
    "nni": "NNI's database",
    "optuna": "Optuna's database",
    "optuna-journal": "Optuna's journal",
    "remap": "REMAP's log",
}


def search(ctx: Context, options: SearchOptions) -> Search:
    """The trials of a search, from Optuna, Keras Tuner, Ray Tune, NNI, MetaQNN, REMAP or any table."""
    from .assembly import assemble

    if re.match(r"(mysql|postgres)[\w+]*://", options.path):
        hint = "copy it with optuna.copy_study() to SQLite, or export study.trials_dataframe() as CSV"
        raise StepError("netfig reads files, not database servers", option="path", hint=hint)
    path = options.path.removeprefix("sqlite:///")
    if Path(path).name == "oracle.json" or Path(path).match(PATTERN):
        path = str(Path(path).parent)
    options = options.model_copy(update={"path": path.rstrip("/") or path})
    place = ctx.path(options.path)
    format, log = _from_folder(ctx, options) if place.is_dir() else _from_file(ctx, options, place)
    if options.study is not None and format not in ("optuna", "optuna-journal"):
        raise StepError("only Optuna's database and journal hold studies", option="study")
    if format not in ("table", "optuna-csv"):
        for name in {"columns", "parameters"} & options.model_fields_set:
            plain = "set `format: table` to read it as a plain table" if place.is_file() else None
            raise StepError(
                f"`{name}` is for tables, and this log is in the format {format}", option=name, hint=plain
            )
    # Optuna makes up a name where none is given.
    own = "" if log.name.startswith("no-name-") else log.name
    return replace(
        assemble(ctx, options, log), format=format, name=options.name or own or place.name.partition(".")[0]
    )


def _from_folder(ctx: Context, options: SearchOptions) -> tuple[Format, Log]:
    for name in nni.FILES if options.format in (None, "nni") else ():
        if (ctx.path(options.path) / name).is_file():
            inner = options.model_copy(update={"path": f"{options.path}/{name}"})
            return _from_file(ctx, inner, ctx.path(inner.path))
    if options.format in (None, "keras-tuner") and (
        found := trial_folders(ctx, options.path, keras_tuner.MARKS)
    ):
        return "keras-tuner", keras_tuner.read_keras_tuner(ctx, options, one_search(options.path, found))
    if options.format in (None, "ray") and (found := trial_folders(ctx, options.path, ray.MARKS)):
        return "ray", ray.read_ray(ctx, options, one_search(options.path, found))
    files = sorted(
        each.name for each in ctx.path(options.path).iterdir() if each.is_file() and each.name[0] != "."
    )
    if len(files) == 1 and options.format not in ("keras-tuner", "ray"):
        inner = options.model_copy(update={"path": f"{options.path}/{files[0]}"})
        return _from_file(ctx, inner, ctx.path(inner.path))
    hint = f"give the log itself: {', '.join(files[:8])}" if files else None
    message = (
        f"the folder '{options.path}' holds no trials of Keras Tuner or Ray Tune, and no database of NNI"
    )
    raise StepError(message, option="path", hint=hint)


def _from_file(ctx: Context, options: SearchOptions, file: Path) -> tuple[Format, Log]:
    format = options.format
    if format in ("keras-tuner", "ray"):
        raise StepError(f"a search in the format {format} is a folder, not a file", option="path")
    if format is None:
        format = _detected(ctx, options, file)
    try:
        if format in ("optuna", "nni"):
            with opened(ctx, options.path) as connection:
                if format == "nni" or (options.format is None and tables_of(connection) >= nni.TABLES):
                    format = "nni"
                    return format, nni.read_nni(connection)
                return format, read_database(ctx, options, connection)
        if format in ("optuna-journal", "remap"):
            events = read_json(ctx, options.path, options)
            events = [events] if isinstance(events, dict) else events
            return format, read_remap(events) if format == "remap" else read_journal(ctx, options, events)
    except (KeyError, TypeError, AttributeError, IndexError, ValueError) as problem:
        cause = f"an entry has no {problem}" if isinstance(problem, KeyError) else str(problem)
        raise StepError(
            f"'{options.path}' cannot be read as {_NAMES[str(format)]}: {cause}", option="path"
        ) from None
    table = checked(options, read_table(ctx, options.path, options))
    is_metaqnns = all(map(table.find, ("net", "accuracy_best_val")))
    if format == "metaqnn" and not is_metaqnns:
        raise StepError(
            f"'{options.path}' lacks MetaQNN's columns net and accuracy_best_val", option="format"
        )
    if format == "metaqnn" or (format is None and is_metaqnns):
        return "metaqnn", read_metaqnn(table)
    return format or ("optuna-csv" if is_optunas(table) else "table"), read_rows(ctx, options, table)


def _detected(ctx: Context, options: SearchOptions, file: Path) -> Format | None:
    """None for a table, whose columns tell the rest."""
    try:
        with file.open("rb") as stream:
            start = stream.read(16)
    except OSError:
        return None  # The table reader says why.
    if start.startswith(MARK):
        return "optuna"
    if start.startswith(b"PAR1"):
        return None
    head = read_text(ctx, options.path, options)[:100_000]
    if re.match(r'\s*\{[^\n]*"op_code"\s*:', head):
        return "optuna-journal"
    return "remap" if all(re.search(rf'"{key}"\s*:', head) for key in ("etime", "uid", "values")) else None
