"""The parts of a step that reads many files: each has its own entry in the cache, and may run elsewhere."""

from __future__ import annotations

from collections.abc import Callable, Mapping, Sequence
from dataclasses import astuple, dataclass
from pathlib import Path
from typing import Any

from ..operator import Options, Outcome, StepError, StepWarning
from ..plugins import Plugin
from .cache import RUNS_KEPT, Cache, digest
from .host import Host, Reads
from .parallel import spread


@dataclass(frozen=True)
class _Setting:
    """What a worker needs of the compile's Host, to read as that does."""

    cache: Cache
    buffers: Mapping[Path, bytes]
    root: Path | None
    toolchain: str

    def host(self) -> Host:
        found = Host(cache=self.cache)
        found.confine(self.root)
        found.buffers, found.toolchain = dict(self.buffers), self.toolchain
        return found


@dataclass(frozen=True)
class Parts:
    function: Callable[..., Any]
    options: Options
    folder: Path
    plugin: Plugin | None
    context: Callable[..., Any]
    """Makes a part's Context from a Host and the folder."""

    def outcomes(
        self, items: Sequence[Any], host: Host, reads: Reads, scheduler: str | None, label: str
    ) -> list[Outcome]:
        """Adds all that the parts depend on to `reads`."""
        given = self.options.model_dump(mode="json", exclude_unset=True)
        name = [host.toolchain, self.plugin, self.function.__module__, self.function.__qualname__, given]
        recipes = [digest(*name, item) for item in items]
        done = {at: found for at, recipe in enumerate(recipes) if (found := self._earlier(host, recipe))}
        todo = [at for at in range(len(items)) if at not in done]
        # A cluster's machines need not have this one's cache folder.
        setting = _Setting(Cache(None) if scheduler else host.cache, host.buffers, host.root, host.toolchain)
        results = spread(
            _run, [items[at] for at in todo], label=label, shared=(self, setting), scheduler=scheduler
        )
        for at, result in zip(todo, results):
            # Nor need they have its files. What a worker could not see as it is here is read here.
            if scheduler and (
                result[1].error or not host.current(result[0].to_json(self.folder), self.folder)
            ):
                result = _run(items[at], self, setting)
            done[at] = result
            self._keep(host, recipes[at], *result)
        for own, _ in done.values():
            reads.update(own)
        return [done[at][1] for at in range(len(items))]

    def _earlier(self, host: Host, recipe: str) -> tuple[Reads, Outcome] | None:
        for saved in host.cache.get(recipe) or ():
            if (reads := host.current(saved, self.folder)) and (
                found := host.cache.get(digest(recipe, saved))
            ):
                return reads, Outcome(found[0], None, list(map(StepWarning.from_json, found[1])))
        return None

    def _keep(self, host: Host, recipe: str, reads: Reads, outcome: Outcome) -> None:
        if outcome.error:
            return
        saved = reads.to_json(self.folder)
        host.cache.put(digest(recipe, saved), [outcome.value, list(map(astuple, outcome.warnings))])
        others = [each for each in host.cache.get(recipe) or () if each != saved]
        host.cache.put(recipe, [saved, *others][:RUNS_KEPT])


def _run(item: Any, parts: Parts, setting: _Setting) -> tuple[Reads, Outcome]:
    ctx = parts.context(setting.host(), parts.folder, plugin=parts.plugin)
    try:
        return ctx.reads, Outcome(parts.function(ctx, item, parts.options), None, ctx.warnings)
    except StepError as problem:
        # A new one, which does not keep the reader's frames and their data alive.
        error = StepError(problem.message, option=problem.option, hint=problem.hint)
        return ctx.reads, Outcome(None, error, ctx.warnings)
