import numpy as np
import pytest
from ranking.corpora import corpus_of, corrected, solved, solved_with, topical_rows, write

from netfig.compiler.analyses.ranking import ranker
from netfig.compiler.analyses.ranking import study as studies
from netfig.compiler.analyses.ranking.corrections import Corrections
from netfig.compiler.analyses.ranking.model import model_of, priors_of
from netfig.compiler.analyses.ranking.options import RankOptions
from netfig.compiler.analyses.ranking.similarity import similar_posts
from netfig.compiler.analyses.ranking.walks import WAYS, sample
from netfig.compiler.data.ranking import Ranking
from netfig.compiler.operator import StepError


def factors_of(ranking):
    factors = np.ones(len(ranking.scores))
    for each in ranking.corrections:
        factors[[each["item"], *each["cluster"]]] = each["factor"]
    return factors


@pytest.mark.parametrize("keep_alpha", [True, False])
def test_reweighting_against_the_ratio_of_each_walk(study, keep_alpha):
    model, size = study.model, len(study.corpus)
    corrections, own = Corrections(model, [[5], [245, 247], [262]], keep_alpha), np.array([4, 0.3, 2.5])
    walks, factors = sample(model, np.full(size, 2), 3), np.ones(size)
    factors[[5, 245, 247, 262]] = 4, 0.3, 0.3, 2.5
    old, (moves, priors) = model.transitions.toarray(), corrected(model, factors, keep_alpha)
    assert np.allclose(corrections.corrected(own).transitions.toarray(), moves)
    sums = np.zeros((3, size))
    for walk in range(len(walks)):
        path = [step[walk] // 3 for step in walks.by_step() if walk < len(step)]
        worth = 0.15 * priors[path[0]] / 2
        for last, item in zip([None, *path], path):
            worth *= 1 if last is None else moves[last, item] / old[last, item]
            sums[:, item] += worth, worth * 0.15 * priors[path[0]], worth**2
    found = corrections.reweighted(walks, own)
    assert np.allclose([found.scores, found.variances, found.noise], sums, atol=0)
    assert np.allclose(corrections.scores_by_walks(walks, walks.tally().scores)(own), sums[0, [5, 245, 262]])


def test_a_correction_is_the_model_with_that_prior_given(run, corpus, study):
    ranking, _ = run("rank", corpus, corrections={"#sky3": 7, "@farm1": 9})
    factors, priors = factors_of(ranking), priors_of(corpus, study.links, study.vectors)
    priors = {kind: each * factors[corpus.span(kind)] for kind, each in priors.items()}
    links = {**study.links, ("post", "post"): similar_posts(study.vectors, 8)}
    rebuilt = model_of(links, priors, ranking.settings["alpha"], 0.85)
    truth = solved(rebuilt.transitions.toarray(), rebuilt.priors, 0.85)
    assert ranking.alpha_kept and np.abs(ranking.scores - truth).sum() < 0.035
    assert np.allclose(solved_with(study.model, factors), truth)


def test_alpha_shifts_only_where_a_correction_needs_it(run, corpus):
    (item,) = corpus.find("#sea0")
    kept, (warning,) = run(
        "rank", corpus, corrections={"#sea0": 1}, keep_alpha=True, resample=True, walks=30_000
    )
    assert kept.alpha_kept and kept.ranks[item] > 1 and "keep_alpha" in warning.hint
    shifted, warnings = run("rank", corpus, corrections={"#sea0": 1})
    assert not warnings and not shifted.alpha_kept and shifted.ranks[item] == 1
    assert not run("rank", corpus, corrections={"#sky3": 7}, keep_alpha=False)[0].alpha_kept


@pytest.mark.parametrize("resample", [False, True])
def test_a_cluster_is_corrected_as_it_is_drawn(run, corpus, study, resample):
    (item,), (own,) = corpus.find("#sky3"), corpus.find("#sky0")
    corrections = {"cluster:#sky3": 6, "#sky0": 9}
    scene, warnings = run("mutualranker_map", corpus, clusters=4, corrections=corrections, resample=resample)
    (drawn,) = (each for each in scene.facts["clusters"] if each["top"][0].startswith("#sky"))
    assert not warnings and drawn["size"] == 6 == sum(each["items"] for each in scene.facts["corrections"])
    options = RankOptions(corrections=corrections, resample=resample)
    _, ranking = ranker.ranked(study.ctx, options, corpus, lambda kind: ranker.Cut(4))
    factors = factors_of(ranking)
    assert {corpus.label(each)[:4] for each in np.flatnonzero(factors != 1)} == {"#sky"}
    assert (factors == factors[item]).sum() == 5 and ranking.ranks[[item, own]].tolist() == [6, 9]
    assert np.abs(ranking.scores - solved_with(study.model, factors, ranking.alpha_kept)).sum() < 0.025


def test_a_ranking_of_the_first_format_still_opens(run, corpus):
    ranking, _ = run("rank", corpus, corrections={"#sky3": 7})
    old = {name: value for name, value in ranking.to_json().items() if name not in ("noise", "keep_alpha")}
    old["corrections"] = [
        {key: ranking.corrections[0][key] for key in ("item", "rank", "factor", "resampled")}
    ]
    opened = Ranking.from_json({**old, "version": 1})
    assert not opened.alpha_kept and len(opened.table()) == len(corpus)


@pytest.mark.parametrize(
    "corrections", [{"#sea0": 4}, {"#SKY3": 7}, {"@farm1": 9, "#farm0": 5, "user:town2": 2}, {"post:3": 4}]
)
def test_a_correction_agrees_with_an_exact_solve(run, corpus, study, corrections):
    ranking, warnings = run("rank", corpus, corrections=corrections)
    truth = solved_with(study.model, factors_of(ranking), ranking.alpha_kept)
    assert not warnings
    assert np.abs(ranking.scores - truth).sum() < 0.035
    for name, rank in corrections.items():
        (item,) = corpus.find(name)
        assert ranking.ranks[item] == rank != ranking.ranks_before[item]
        assert ranking.scores[item] == pytest.approx(truth[item], rel=0.04)


def test_degenerate_weights_warn_and_resampling_mends_them(run, context, tmp_path):
    rows = [[author, f"{text} #all"] for author, text in topical_rows()]
    corpus, name = corpus_of(tmp_path, [*rows, ["sea0", "tide #rare"]]), "#rare"
    (item,), (study, _) = corpus.find(name), ranker.ranked(context(), RankOptions(), corpus)
    _, (warning,) = run("rank", corpus, corrections={name: 10})
    assert "degenerated" in warning.message and warning.option == ("corrections", name)
    ranking, warnings = run("rank", corpus, corrections={name: 10}, resample=True)
    assert not warnings and ranking.ranks[item] == 10
    assert (
        np.abs(ranking.scores - solved_with(study.model, factors_of(ranking), ranking.alpha_kept)).sum()
        < 0.025
    )


def test_a_rank_out_of_reach_is_reported(run, corpus):
    only_authors = {"post_post": 0, "post_tag": 0}
    _, warnings = run(
        "rank", corpus, alpha=only_authors, walks=30_000, corrections={"@sea0": 1, "@sea1": 1}, resample=True
    )
    assert any("reaches rank" in each.message for each in warnings)


def test_corrections_add_up_along_a_pipeline(run, corpus):
    first, _ = run("rank", corpus, walks=30_000, corrections={"#sea0": 6, "#sky0": 6})
    second, _ = run("rank", first, corrections={"#sky0": 8})
    whole, _ = run("rank", corpus, walks=30_000, corrections={"#sky0": 8, "#sea0": 6})
    assert np.array_equal(second.scores, whole.scores)


@pytest.mark.parametrize(
    ("corrections", "message", "hint"),
    [
        ({"#see0": 3}, "not in the corpus", "#sea0"),
        ({"sea0": 3}, "both kinds", "@sea0"),
        ({"#sea0": 3, "#SEA0": 4}, "twice", ""),
        ({"cluster:post:3": 3}, "no clusters", "cluster:#tag"),
        ({"cluster:#see0": 3}, "not in the corpus", "#sea0"),
    ],
)
def test_a_wrong_name_is_located(run, corpus, corrections, message, hint):
    with pytest.raises(StepError, match=message) as problem:
        run("rank", corpus, corrections=corrections)
    assert problem.value.option == ("corrections", list(corrections)[-1]) and hint in (
        problem.value.hint or ""
    )


@pytest.mark.parametrize("steps", ["mutualranker({})", "rank({}) | mutualranker_posts()"])
def test_editing_a_correction_samples_nothing(project, cli, monkeypatch, steps):
    write(project / "posts.csv", ["author", "text"], topical_rows(80))

    def build(options):
        (project / "a.nfig").write_text(f'view main = posts("posts.csv") | {steps.format(options)}')
        done = cli("build", "a.nfig", "-o", "out")
        assert (done.status, done.err) == (0, "")
        return (project / "out" / "a.svg").read_text()

    plain = build("")
    for name in ("sample", "similar_posts", "vectors_of", "model_of"):
        monkeypatch.setattr(studies, name, None)
    monkeypatch.setattr(ranker, "sample", None)
    assert len({plain, build('corrections: {"#sea0": 5}'), build('corrections: {"#sea0": 6}')}) == 3


def test_a_ranking_passes_for_a_table(project, cli):
    write(project / "posts.csv", ["author", "text"], topical_rows(80))
    spec = 'analysis best = posts("posts.csv") | rank() | filter("kind == \'tag\' and rank == 10")'
    (project / "a.nfig").write_text(spec)
    done = cli("inspect", "a.nfig", "best")
    assert done.status == 0 and '"tag"' in done.out and '"user"' not in done.out


def test_batches_of_any_size_give_the_same_visits_and_sums(study, monkeypatch):
    size = len(study.model.priors)
    walks = sample(study.model, np.arange(size) % 3 + 1, 3)
    carried = np.random.default_rng(0).uniform(0.5, 1.5, WAYS * size)
    whole = walks.tally(carried)
    monkeypatch.setattr("netfig.compiler.analyses.ranking.walks.BATCH", 7)
    for name, values in vars(walks.tally(carried)).items():
        np.testing.assert_allclose(values, getattr(whole, name), rtol=1e-10)
    for item in (0, walks.exits[-1] // WAYS, np.bincount(walks.exits // WAYS).argmax()):
        places = np.flatnonzero(walks.exits // WAYS == item)
        assert np.array_equal(walks.visits_to(item, len(walks.exits)), places)
        assert np.array_equal(walks.visits_to(item, 5), places[:: 1 + len(places) // 5])
