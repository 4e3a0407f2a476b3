import numpy as np
import pytest
from ranking.corpora import corpus_of, solved_with, topical_rows, write

from netfig.compiler.analyses.ranking import ranker
from netfig.compiler.analyses.ranking import study as studies
from netfig.compiler.analyses.ranking.corrections import reweighted, scores_by_walks, spread
from netfig.compiler.analyses.ranking.options import RankOptions
from netfig.compiler.analyses.ranking.walks import sample
from netfig.compiler.operator import StepError


def factors_of(ranking):
    items, factors = ([each[key] for each in ranking.corrections] for key in ("item", "factor"))
    return spread(len(ranking.scores), items, factors)


def test_reweighting_against_the_ratio_of_each_walk(study):
    model, size = study.model, len(study.corpus)
    walks, factors = sample(model, np.ones(size, int), 3), spread(size, [5, 245, 262], [4, 0.3, 2.5])
    old, new = model.transitions.toarray(), model.corrected(factors)
    moves, scores, variances = new.transitions.toarray(), np.zeros(size), np.zeros(size)
    for walk in range(len(walks)):
        path = [step[walk] for step in walks.by_step() if walk < len(step)]
        worth = 0.15 * new.priors[path[0]]
        for last, item in zip([None, *path], path):
            worth *= 1 if last is None else moves[last, item] / old[last, item]
            scores[item] += worth
            variances[item] += worth**2
    found = reweighted(model, walks, factors)
    assert np.allclose(found.scores, scores, atol=0) and np.allclose(found.variances, variances, atol=0)
    items = np.array([5, 245, 262])
    assert np.allclose(scores_by_walks(model, walks, items, walks.tally()[0])(factors[items]), scores[items])


@pytest.mark.parametrize(
    "corrections", [{"#sea0": 4}, {"#SKY3": 7}, {"@farm1": 9, "#farm0": 5, "user:town2": 2}, {"post:3": 4}]
)
def test_a_correction_agrees_with_an_exact_solve(run, corpus, study, corrections):
    ranking, warnings = run("rank", corpus, corrections=corrections)
    truth = solved_with(study.model, factors_of(ranking))
    assert not warnings
    assert np.abs(ranking.scores - truth).sum() < 0.025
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
    assert np.abs(ranking.scores - solved_with(study.model, factors_of(ranking))).sum() < 0.025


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
