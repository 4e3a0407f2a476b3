import numpy as np
import pytest
from ranking.corpora import corpus_of, solved, solved_with, topical_rows
from scipy import sparse

from netfig.compiler.analyses.ranking import similarity
from netfig.compiler.analyses.ranking.matrices import largest
from netfig.compiler.analyses.ranking.model import Model, links_of, model_of
from netfig.compiler.analyses.ranking.options import Alpha
from netfig.compiler.analyses.ranking.propagation import doubts, passed_on, reach
from netfig.compiler.analyses.ranking.terms import vectors_of, words_of
from netfig.compiler.analyses.ranking.walks import sample
from netfig.compiler.operator import StepError


def test_words_in_scripts_with_and_without_spaces():
    assert words_of("#OpenData at https://example.org/x") == ["opendata", "at", "open", "data"]
    assert words_of("हिन्दी 机器学习") == ["हिन्दी", "机器", "器学", "学习"]


def test_largest_values_of_rows_against_sorting():
    dense = np.random.default_rng(0).integers(0, 6, (60, 40)) * (np.arange(40) < np.arange(60)[:, None])
    kept = largest(sparse.csr_array(dense), 3).toarray()
    for row, own in zip(dense, kept):
        best = np.argsort(-row, kind="stable")[:3]
        assert own.tolist() == [value * (at in best) for at, value in enumerate(row)]


@pytest.mark.parametrize(("comparisons", "least"), [(similarity.COMPARISONS, 0.999), (1, 0.9)])
def test_similar_posts_against_all_pairs(monkeypatch, comparisons, least):
    monkeypatch.setattr(similarity, "COMPARISONS", comparisons)
    vectors = vectors_of([text for _, text in topical_rows(300)])
    cosines, found = (vectors @ vectors.T).toarray(), similarity.similar_posts(vectors, 4).toarray()
    np.fill_diagonal(cosines, 0)
    assert np.allclose(found[found > 0], cosines[found > 0]) and np.array_equal(found, found.T)
    assert np.sort(found)[:, -4:].sum() >= least * np.sort(cosines)[:, -4:].sum()


def test_transitions_of_a_corpus_small_enough_to_work_out(tmp_path):
    corpus = corpus_of(tmp_path, [["a", "#x #y @b"], ["b", "#x"]])
    links = {**links_of(corpus), ("post", "post"): sparse.csr_array((2, 2))}
    priors = {"post": np.array([1.0, 3]), "user": np.array([1.0, 1]), "tag": np.array([3.0, 1])}
    model = model_of(links, priors, Alpha().model_dump(), 0.85)
    expected = [
        [0, 0, 0.5, 0, 0.375, 0.125],
        [0, 0, 0, 0.5, 0.5, 0],
        [0.4, 0, 0, 0.3, 0.225, 0.075],
        [0, 4 / 7, 0, 0, 3 / 7, 0],
        [0.125, 0.375, 0.15, 0.15, 0, 0.2],
        [0.5, 0, 0.3, 0, 0.2, 0],
    ]
    assert np.allclose(model.transitions.toarray(), expected)
    assert np.allclose(3 * model.priors, [0.25, 0.75, 0.5, 0.5, 0.75, 0.25])


def test_scores_converge_to_the_exact_solution(study):
    model = study.model
    truth = solved(model.transitions.toarray(), model.priors, 0.85)
    assert truth.sum() == pytest.approx(1) and np.allclose(model.solve(1e-10), truth)
    few, many = (sample(model, np.full(len(truth), count), 1).tally().scores for count in (20, 2000))
    assert np.abs(many - truth).sum() < 0.013
    assert 6 < np.abs(few - truth).sum() / np.abs(many - truth).sum() < 16


def test_stated_variances_against_repeated_runs_and_theory(study):
    model, count = study.model, 10
    size = len(model.priors)
    tallies = [sample(model, np.full(size, count), seed).tally() for seed in range(200)]
    runs = np.array([(each.scores, each.noise) for each in tallies])
    visits = np.linalg.inv(np.eye(size) - 0.85 * model.transitions.toarray())
    weights = (0.15 * model.priors) ** 2 / count
    assert np.allclose(runs[:, 1].mean(axis=0), weights @ visits, rtol=0.1)
    # The visits of one walk have the variance z_ij (2 z_jj − 1) − z_ij², where a Poisson count has z_ij.
    true, seen = weights @ (visits * (2 * visits.diagonal() - 1) - visits**2), runs[:, 0].var(axis=0, ddof=1)
    assert np.median(seen / true) == pytest.approx(1, abs=0.05)
    ratios = seen / runs[:, 1].mean(axis=0)
    assert ratios.min() > 0.4 and ratios.max() < 2.2


def test_uncertainty_is_the_poisson_mixtures_however_many_walks_start_where(run, corpus, study):
    model = study.model
    visits = np.linalg.inv(np.eye(len(corpus)) - 0.85 * model.transitions.toarray())
    expected = (0.15**2 * model.priors**2 @ visits) / (0.15 * model.priors @ visits)
    assert len(set(study.counts)) == 3
    errors = np.abs(run("rank", corpus)[0].uncertainty / expected - 1)
    assert errors.mean() < 0.03 and errors[240:].max() < 0.05
    assert np.median(run("rank", corpus, walks=10_000)[0].uncertainty / expected) == pytest.approx(
        1, abs=0.03
    )


def test_a_cluster_weights_uncertainty_by_score(run, corpus):
    ranking, items = run("rank", corpus)[0], np.arange(250, 270)
    mean = np.average(ranking.variances[items] / ranking.scores[items], weights=ranking.scores[items])
    assert ranking.uncertainty_of(items) == pytest.approx(mean)


def test_weights_of_zero_lose_no_score(run, corpus):
    ranking, _ = run("rank", corpus, alpha={"post_post": 0, "post_user": 0}, damping=0.5, walks=30_000)
    assert ranking.scores.sum() == pytest.approx(1, abs=0.02)


def test_too_many_visits_are_refused(run, corpus):
    with pytest.raises(StepError, match="MAX_VISITS"):
        run("rank", corpus, walks=30_000_000, damping=0.99)


def test_propagation_against_simulated_noise(run, corpus):
    """Independent errors in the first cluster's scores, carried through one step of the equation."""
    ranking, random = run("rank", corpus)[0], np.random.default_rng(0)
    moves = random.random((6, 6))
    moves /= moves.sum(axis=1, keepdims=True)
    noise = random.normal(size=(100_000, 3)) * np.sqrt(ranking.variances[:3])
    carried = 0.85 * noise @ moves[:3, 3:] / (1 - 0.85 * moves.diagonal()[3:])
    model = Model(sparse.csr_array(moves), np.ones(6) / 6, 0.85, np.zeros(6, int))
    flows = passed_on(model, ranking, [np.arange(3), np.arange(3, 6)], hops=1)
    assert flows[0, 1] == pytest.approx(carried.var(axis=0).sum() / ranking.scores[3:6].sum(), rel=0.02)


def test_the_effect_of_a_correction_against_finite_differences(study, run, corpus):
    model, size = study.model, len(corpus)
    truth, items = solved_with(model, np.ones(size)), np.array([245, 250, 262, 270])
    for item, found in zip(items, reach(model, truth, items)):
        change = solved_with(model, 1 + 1e-4 * (np.arange(size) == item)) - truth
        assert found == pytest.approx(np.abs(change).sum() / 2 / change[item], rel=0.01)
    listed = doubts(study, run("rank", corpus)[0])
    assert [each.priority for each in listed] == sorted((each.priority for each in listed), reverse=True)
    fixed, _ = run("rank", corpus, corrections={corpus.label(listed[0].item): 8})
    assert listed[0].item not in [each.item for each in doubts(study, fixed)]
