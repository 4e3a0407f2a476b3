"""Edit distances, packing and design principles on the NAS benchmarks.

    python benchmarks/space.py FOLDER [paths] [edges] [cells] [approximation] [packing] [zoom]
                                      [principles] [figures]

FOLDER holds nasbench201.csv (`arch`, `cifar10_test`) and nasbench101_full.csv.gz (`adjacency`, `ops`,
`test_accuracy`). With no names, all parts run. Times are CPU times on one core, but for `figures`, which
builds into the working folder and needs a POSIX system.
"""

from __future__ import annotations

import os
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable
from dataclasses import dataclass
from functools import cache
from pathlib import Path
from typing import Any

import harness
import numpy as np
from scipy.sparse import csr_array
from scipy.sparse.csgraph import dijkstra

from netfig.compiler.analyses.space.bipartite import Matcher
from netfig.compiler.analyses.space.metric import approximation_error, metric_of, whole_costs
from netfig.compiler.analyses.space.neighbours import CellGraph
from netfig.compiler.analyses.space.sampling import quotas, sample
from netfig.compiler.operator.signature import operator
from netfig.compiler.runtime.cache import Cache
from netfig.compiler.runtime.context import StepContext
from netfig.compiler.runtime.host import Host
from netfig.compiler.views.archexplorer.hexagons import Packing, pack
from netfig.compiler.views.archexplorer.zoom import homes_of

NB201, NB101 = "nasbench201.csv", "nasbench101_full.csv.gz"
SPEEDUP, MEMORY = 25, 4e9
MINED = {
    "3": (NB101, "layers('maxpool3x3') == 0"),
    "4": (NB201, "has('input -> skip -> output')"),
    "5": (NB201, "layers('avgpool3x3') == 0"),
}


def run(name: str, *inputs: Any, **options: Any) -> Any:
    found = operator(name)
    ctx = StepContext(Host(cache=Cache(None)), Path.cwd())
    return found.run(ctx, found.options.model_validate(options), *inputs)


@cache
def read(path: Path, **options: Any) -> Any:
    return run("space", path=str(path), **options)


@dataclass
class Bench:
    folder: Path
    quick: bool
    right: bool = True
    """Whether all distances so far equal those of another method."""

    def space(self, name: str, **options: Any) -> Any:
        return read(self.folder / name, **options)

    def size(self, usual: int) -> int:
        return usual // 25 if self.quick else usual


def timed(work: Callable[[], Any]) -> tuple[float, Any]:
    start = time.process_time()
    result = work()
    return time.process_time() - start, result


def paths(bench: Bench) -> bool:
    met = True
    for isomorphic in ("graph", "never"):
        graph: Any = metric_of(bench.space(NB201, isomorphic=isomorphic, method="paths")).way
        every = np.arange(len(graph))
        sources = np.random.default_rng(0).choice(every, bench.size(512), False)
        matrix = csr_array(
            (graph.costs.astype(float), graph.ends.astype(np.int32), graph.starts.astype(np.int32))
        )
        graph.distances(sources[:1], every)
        ours, theirs = [], []
        for _ in range(3):
            ours.append(timed(lambda g=graph, s=sources, e=every: g.distances(s, e)))  # type: ignore[misc]
            theirs.append(timed(lambda m=matrix, s=sources: dijkstra(m, indices=s)))  # type: ignore[misc]
        fast, slow = (float(np.median([seconds for seconds, _ in each])) for each in (ours, theirs))
        same = np.array_equal(ours[0][1], theirs[0][1])
        print(
            f"{isomorphic}, {len(graph):,} nodes, {len(sources)} sources: {fast * 1000:.0f} ms, "
            f"SciPy {slow * 1000:.0f} ms, {slow / fast:.0f}× (target {SPEEDUP}×); equal: {same}"
        )
        met, bench.right = met and slow / fast >= SPEEDUP, bench.right and same
    return met


def edges(bench: Bench) -> bool:
    """The distances that `auto` gives for NAS-Bench-201, against a search through every matching."""
    nb201 = bench.space(NB201)
    metric, every = metric_of(nb201), np.arange(len(nb201))
    sources = np.random.default_rng(0).choice(every, bench.size(512), False)
    metric.between(sources[:1], sources)
    fast, found = timed(lambda: metric.between(sources, every))
    search, targets = (
        Matcher(nb201, every, *whole_costs(nb201)[:2], exact=True),
        every[:: 1 + len(every) // 200],
    )
    search.distances(sources[:1], targets)
    slow, expected = timed(lambda: search.distances(sources, targets))
    same = np.array_equal(found[:, targets], expected)
    print(
        f"NAS-Bench-201, {len(sources)} sources to all: {fast * 1000:.0f} ms, "
        f"{fast / found.size * 1e9:.0f} ns a pair; "
        f"a search {slow / expected.size * 1e9:.0f} ns a pair; equal on {expected.size:,} pairs: {same}"
    )
    bench.right = bench.right and same
    return True


def cells(bench: Bench) -> bool:
    """The graph of edits for all of NAS-Bench-101, against the matching that `auto` uses there."""
    nb101 = bench.space(NB101)
    built, (graph, nodes) = timed(lambda: CellGraph(nb101, *whole_costs(nb101)[:2]).build())
    sources, metric = np.random.default_rng(0).choice(len(nb101), 64, False), metric_of(nb101)
    walked, by_paths = timed(lambda: graph.distances(nodes[sources], nodes))
    matched, by_matching = timed(lambda: metric.between(sources, np.arange(len(nb101))))
    same = np.array_equal(by_paths, by_matching)
    print(
        f"NAS-Bench-101, 64 sources to all: {len(graph):,} nodes built in {built:.0f} s, "
        f"paths {walked:.1f} s, matching {matched:.1f} s; equal: {same}"
    )
    bench.right = bench.right and same
    return True


def approximation(bench: Bench) -> bool:
    random = np.random.default_rng(0)
    ops = [f"{op}_conv_{k}x{k}" for op in ("sep", "dil") for k in (3, 5)] + [
        "max_pool_3x3",
        "avg_pool_3x3",
        "skip_connect",
    ]

    def genotype() -> str:
        pairs = [
            (str(random.choice(ops)), int(i)) for node in range(2, 6) for i in random.choice(node, 2, False)
        ]
        return f"Genotype(normal={pairs}, normal_concat=range(2, 6))"

    darts = run("space", rows=[{"genotype": genotype()} for _ in range(bench.size(2000))])
    for name, each in (("NAS-Bench-101", bench.space(NB101)), ("random DARTS cells", darts)):
        rows = random.choice(len(each), bench.size(2000), False)
        matcher = Matcher(each, rows, *whole_costs(each)[:2], exact=False)
        error = approximation_error(matcher, bench.size(5000)) or {}
        print(
            f"{name}, {error['pairs']:,} pairs: exact for {error['exact']:.1%}, "
            f"too high by {error['mean']:.1%} on average and {error['worst']:.0%} at worst"
        )
    return True


def packing(bench: Bench) -> bool:
    met = True
    for path in (NB201, NB101):
        clustered, metric = run("hierarchy", bench.space(path)), metric_of(bench.space(path))
        clusters, costs, pairs = clustered.children(clustered.clusters[0]), np.zeros(4), 0
        for cluster, count in zip(clusters, quotas([each.size for each in clusters], bench.size(1500))):
            rows = sample(clustered.members(cluster), count, clustered.merit, np.empty(0, int))
            distances = metric.between(rows, rows)
            greedy, random = pack(distances, swaps=False), np.random.default_rng(0)
            shuffled = [
                Packing(greedy.cells, greedy.neighbours, random.permutation(count), greedy.places)
                for _ in range(20)
            ]
            costs += (
                np.mean([each.cost(distances) for each in shuffled]),
                greedy.cost(distances),
                pack(distances).cost(distances),
                pack(distances, homes=homes_of(clustered, metric, cluster, rows)).cost(distances),
            )
            pairs += int((greedy.neighbours >= 0).sum()) // 2
        means = costs * metric.unit / pairs
        print(
            f"{path}, mean distance between neighbours: random {means[0]:.2f}, greedy {means[1]:.2f}, "
            f"with swaps {means[2]:.2f} ({means[2] / means[0]:.0%} of random), in territories {means[3]:.2f}"
        )
        met = met and bool(means[2] < means[1] < means[0])
    return met


def zoom(bench: Bench) -> bool:
    """How many pairs of a cluster's circles change sides when it is entered. Chance is 50%."""
    for path in (NB201, NB101):
        levels, turned = run("archexplorer_map", bench.space(path)).interaction.data["zoomLevels"], []
        tops = [name for name in levels if name and "." not in name]
        for name in sorted(tops, key=lambda name: -levels[name]["size"]):
            old, new = (dict(zip(levels[each]["members"], levels[each]["places"])) for each in ("", name))
            before, after = (np.array([each[row] for row in old if row in new]) for each in (old, new))
            agree = (before[:, None] - before) * (after[:, None] - after)
            turned.append((agree < 0).sum((0, 1)) / np.maximum((agree != 0).sum((0, 1)), 1))
        print(
            f"{path}, pairs that change sides: in the largest cluster {turned[0][0]:.0%} across and "
            f"{turned[0][1]:.0%} down, at worst {np.max(turned):.0%}"
        )
    return True


def principles(bench: Bench) -> bool:
    mined = {path: run("principles", bench.space(path)) for path in (NB101, NB201)}
    for path, found in mined.items():
        print(path)
        for each in run("principles", bench.space(path), test="paper").principles:
            numbers = ""
            if each.effect is not None:
                numbers = f": {each.support:.0%} of all, {each.support_in_best:.0%} of the best, "
                numbers += f"δ {each.effect:+.2f}"
            print(f"  {each.name}: {each.verdict}{numbers}")
        print(
            f"  mined from {found.tests // 2} candidates: {'; '.join(each.name for each in found.principles)}"
        )
    hits = {n: query in (each.query for each in mined[path].principles) for n, (path, query) in MINED.items()}
    print(f"mining finds principles: {hits}")
    return all(hits.values())


def figures(bench: Bench) -> bool:
    met = True
    for name, path, view in (
        ("nasbench201", NB201, "archexplorer()"),
        ("nasbench201-all", NB201, "archexplorer_map(count: all)"),
        ("nasbench101", NB101, "archexplorer()"),
    ):
        with tempfile.TemporaryDirectory() as folder:
            spec = Path(folder, f"{name}.nfig")
            spec.write_text(f'view main = space("{bench.folder / path}") | {view}\n')
            command = [sys.executable, "-m", "netfig", "build", "-q", str(spec), "--format", "svg,png"]
            start = time.monotonic()
            child = subprocess.Popen(command, env={**os.environ, "NETFIG_CACHE": folder, "NETFIG_CORES": "1"})
            _, status, usage = os.wait4(child.pid, 0)
        if status:
            sys.exit(f"{name} did not build")
        memory = usage.ru_maxrss * (1 if sys.platform == "darwin" else 1024)
        print(
            f"{name}.svg, from an empty cache: {usage.ru_utime + usage.ru_stime:.0f} s of CPU, "
            f"{time.monotonic() - start:.0f} s on the clock, {memory / 1e9:.2f} GB "
            f"(target {MEMORY / 1e9:g} GB)"
        )
        met = met and memory < MEMORY
    return met


def main() -> int:
    parts = {
        part.__name__: part
        for part in (figures, paths, edges, approximation, packing, zoom, principles, cells)
    }
    parser = harness.command_line(__doc__)
    parser.add_argument("folder", type=Path)
    parser.add_argument("parts", nargs="*")
    args = parser.parse_args()
    bench = Bench(args.folder.absolute(), args.quick)
    met = [parts[name](bench) for name in harness.chosen(parser, args.parts, list(parts))]
    return harness.status(args, all(met), bench.right)


if __name__ == "__main__":
    sys.exit(main())
