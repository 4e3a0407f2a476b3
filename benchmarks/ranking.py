"""Measures the ranking against its targets. Times are CPU seconds, and each target is a ratio.

python benchmarks/ranking.py accuracy POSTS.csv   # convergence, variances, reweighting, neighbours
python benchmarks/ranking.py correction POSTS.csv # a correction against sampling again
python benchmarks/ranking.py scale [--posts 10000 100000 1000000]
"""

import csv
import os
import subprocess
import sys
import tempfile
import time
from dataclasses import replace
from pathlib import Path

os.environ.setdefault("OMP_NUM_THREADS", "1")

import harness
import numpy as np
from scipy import sparse
from scipy.sparse.linalg import gmres

import netfig
from netfig.compiler.analyses.ranking import corrections
from netfig.compiler.analyses.ranking.options import RankOptions
from netfig.compiler.analyses.ranking.ranker import Wish, corrected, ranked
from netfig.compiler.analyses.ranking.similarity import LEAST_COSINE, similar_posts
from netfig.compiler.analyses.ranking.walks import sample, walks_from
from netfig.compiler.data.corpus import KINDS
from netfig.compiler.runtime.cache import Cache
from netfig.compiler.runtime.context import StepContext
from netfig.compiler.runtime.host import Host
from netfig.compiler.sources.posts.source import PostsOptions, posts

LEAST_SPEEDUP, MOST_GROWTH, MOST_GB = 10, 15, 8


def studied(path):
    ctx = StepContext(Host(cache=Cache(None)), Path.cwd())
    return ranked(ctx, RankOptions(), posts(ctx, PostsOptions(path=str(path))))


def exact(model):
    """SciPy's solution of (I − d Mᵀ) r = (1 − d) w."""
    system = sparse.identity(len(model.priors), format="csr") - model.damping * model.transitions.T
    scores, failed = gmres(system, (1 - model.damping) * model.priors, rtol=1e-12, restart=100)
    assert not failed
    return scores


def timed(work, repeats=3):
    """The result, and the least time."""
    times = []
    for _ in range(repeats):
        start = time.process_time()
        result = work()
        times.append(time.process_time() - start)
    return result, min(times)


def cases(study, ranking):
    """Of users and of tags: the top one, lowered, and the 30th, lowered and raised. Also `keep_alpha`."""
    for kind in KINDS[1:]:
        span = ranking.corpus.span(kind)
        order = span.start + np.argsort(-ranking.scores[span])
        for place, change in ((0, -3), (29, -3), (29, 2), (29, 10)):
            item = int(order[min(place, len(order) - 1)])
            rank = int(np.clip(ranking.ranks[item] + change, 1, 10))
            name = f"{ranking.corpus.label(item)} {ranking.ranks[item]}→{rank}"
            keep = corrected(study, ranking, {item: Wish(rank, None)}).alpha_kept
            name += "" if keep else ", alpha shifts"
            yield name, np.array([item]), np.array([ranking.scale(kind).middle(rank)]), keep


def correct(study, items, targets, keep_alpha):
    """All that a correction computes: the search for its factor, and every score and variance."""
    each = corrections.Corrections(study.model, items[:, None], keep_alpha)
    factors = corrections.factors_for(each.scores_by_walks(study.walks, study.estimate.scores), targets)
    return each.spread(factors), each.reweighted(study.walks, factors)


def accuracy(path, runs, totals):
    study, ranking = studied(path)
    corpus, model, truth = study.corpus, study.model, exact(study.model)
    sizes = [len(corpus.names(kind)) for kind in KINDS]
    print("walks, sum of errors, users and tags with the exact rank")
    for total in totals:
        counts = walks_from(sizes, total)
        scores = sample(model, counts, 0).tally().scores
        pairs = [
            [ranking.scale(k).ranks(each[corpus.span(k)]) for each in (scores, truth)] for k in KINDS[1:]
        ]
        same = np.concatenate([a == b for a, b in pairs]).mean()
        print(f"  {counts.sum():>12,} {np.abs(scores - truth).sum():.4f} {same:.1%}")

    # The Poisson mixture's variance solves the scores' own equation, with the priors squared.
    mixture = exact(replace(model, priors=(1 - model.damping) * model.priors**2)) / truth
    for kind in KINDS[1:]:
        ours, theirs = (np.argsort(-each[corpus.span(kind)])[:20] for each in (ranking.uncertainty, mixture))
        print(f"of the 20 most uncertain {kind}s by the exact formula, {len({*ours} & {*theirs})} are ours")

    print(f"variance over {runs} runs ÷ stated variance: 10th percentile, median, 90th")
    tallies = [sample(model, study.counts, seed).tally() for seed in range(runs)]
    scores, stated = np.array([each.scores for each in tallies]), np.array([each.noise for each in tallies])
    ratios, started = (
        scores.var(axis=0, ddof=1) / stated.mean(axis=0),
        (1 - model.damping) * model.priors / truth,
    )
    groups = {f"{kind}s": ratios[corpus.span(kind)] for kind in KINDS}
    groups["the 20 highest scores"] = ratios[np.argsort(-truth)[:20]]
    groups["over half of the score is the prior"] = ratios[started > 0.5]
    for name, values in groups.items():
        if len(values):
            print(f"  {name:36} {len(values):>7,}  {np.quantile(values, [0.1, 0.5, 0.9]).round(2)}")

    print(
        "reweighted against the exact corrected model: sum of errors, the item's own error, effective share"
    )
    for name, items, targets, keep_alpha in cases(study, ranking):
        factors, estimate = correct(study, items, targets, keep_alpha)
        solved, share = (
            exact(model.corrected(factors, keep_alpha)),
            estimate.effective_total / study.estimate.effective_total,
        )
        own = (estimate.scores / solved)[items[0]] - 1
        print(f"  {name:36} {np.abs(estimate.scores - solved).sum():.4f} {own:+.1%} {share:.0%}")

    rows = np.arange(0, sizes[0], max(1, sizes[0] // 500))
    cosines, found = (study.vectors[rows] @ study.vectors.T).toarray(), similar_posts(study.vectors, 8)[rows]
    cosines[np.arange(len(rows)), rows] = 0
    best, ours = (np.sort(each, axis=1)[:, -8:] for each in (cosines, found.toarray()))
    print(f"neighbours: {ours.sum() / best[best >= LEAST_COSINE].sum():.1%} of the true nearest 8's cosines")


def correction(path):
    study, ranking = studied(path)
    print("correction, reweighting, sampling the corrected model with its factor given, ratio")
    ratios = []
    for name, items, targets, keep in cases(study, ranking):
        (factors, _), quick = timed(lambda: correct(study, items, targets, keep))  # noqa: B023
        _, slow = timed(lambda: sample(study.model.corrected(factors, keep), study.counts, 1).tally())  # noqa: B023
        ratios.append(slow / quick)
        print(f"  {name:36} {quick:.3f} s {slow:.3f} s {ratios[-1]:.1f}×")
    with tempfile.TemporaryDirectory() as folder:
        os.environ["NETFIG_CACHE"] = folder
        name = ranking.corpus.label(int(list(cases(study, ranking))[-1][1][0]))
        for words, given in (("the first figure", {}), ("a correction", {name: 4}), ("its edit", {name: 7})):
            view = {"type": "mutualranker", "from": "corpus", "corrections": given}
            spec = {"sources": {"corpus": {"type": "posts", "path": str(path)}}, "views": {"main": view}}
            print(f"the whole spec, {words}: {timed(lambda: netfig.compile(spec), 1)[1]:.2f} s")  # noqa: B023
    print(f"least ratio {min(ratios):.1f}×, target {LEAST_SPEEDUP}×")
    return min(ratios) >= LEAST_SPEEDUP


def generate(path, count):
    """Posts of 20 words on 200 topics, by Zipf's law. Users, tags and words all grow with the posts."""
    random, users, tags, words = np.random.default_rng(0), count // 10, count // 20, int(150 * count**0.5)

    def zipf(size, shape):
        return (size ** random.random(shape)).astype(int) - 1

    with open(path, "w", newline="") as file:
        writer = csv.writer(file)
        writer.writerow(["author", "text"])
        for start in range(0, count, 10_000):
            size = min(10_000, count - start)
            authors = (users * random.random(size) ** 2).astype(int)
            topics = authors[:, None] % 200
            terms = np.hstack([zipf(words, (size, 12)), zipf(words // 200, (size, 8)) * 200 + topics])
            marks, named = zipf(max(2, tags // 200), (size, 2)) * 200 + topics, zipf(users, size)
            for row, own in enumerate(terms.tolist()):
                parts = [f"word{term}" for term in own] + [f"#tag{tag}" for tag in marks[row, : row % 3]]
                writer.writerow(
                    [f"synth{authors[row]}", " ".join(parts + [f"@synth{named[row]}"] * (row % 2))]
                )


def scale(counts):
    """Each size is a whole `netfig build` to SVG, in a process of its own with an empty cache."""
    times, passed = [], True
    for count in counts:
        with tempfile.TemporaryDirectory() as folder:
            generate(Path(folder, "posts.csv"), count)
            spec = Path(folder, "figure.nfig")
            spec.write_text('view main = posts("posts.csv") | mutualranker()')
            command = [sys.executable, "-m", "netfig", "build", str(spec), "-o", folder]
            env = {**os.environ, "NETFIG_CACHE": str(Path(folder, "cache"))}
            _, status, usage = os.wait4(subprocess.Popen(command, env=env, stdout=subprocess.DEVNULL).pid, 0)
        if status:
            sys.exit(f"{count:,} posts did not build")
        times.append(usage.ru_utime + usage.ru_stime)
        gigabytes = usage.ru_maxrss * (1 if sys.platform == "darwin" else 1024) / 1e9
        growth = times[-1] / times[-2] if len(times) > 1 else 1.0
        passed = passed and growth <= MOST_GROWTH and gigabytes < MOST_GB
        print(f"{count:>10,} posts {times[-1]:7.1f} s {growth:5.1f}× {gigabytes:.2f} GB", flush=True)
    print(f"targets: {MOST_GROWTH}× the time for 10× the posts, and under {MOST_GB} GB")
    return passed


def main():
    parser = harness.command_line(__doc__)
    parser.add_argument("what", choices=["accuracy", "correction", "scale"])
    gallery = Path(__file__).parents[1] / "specs" / "data" / "generated-posts.csv"
    parser.add_argument("path", nargs="?", type=Path, default=gallery, help="a table of posts")
    parser.add_argument("--runs", type=int, default=40)
    parser.add_argument("--posts", type=int, nargs="+", default=[10_000, 100_000, 1_000_000])
    args = parser.parse_args()
    if args.what == "scale":
        return harness.status(args, scale([200] if args.quick else args.posts))
    if args.what == "correction":
        return harness.status(args, correction(args.path))
    accuracy(args.path, *((3, [100_000]) if args.quick else (args.runs, [100_000, 1_000_000, 10_000_000])))
    return harness.status(args, True)


if __name__ == "__main__":
    sys.exit(main())
