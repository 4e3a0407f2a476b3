"""The views `results` and `results_dots`."""

import io
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from comparing.made import frame, groups, logged, runs_of, view, words
from numpy.testing import assert_allclose
from scipy import stats

from netfig.compiler.data.runs import LoggedRun
from netfig.compiler.operator import StepError
from netfig.renderers.export import render


def results(data, *metrics, **options):
    return view("results", data, *metrics, **options)[0]


def as_csv(table):
    return pd.read_csv(io.BytesIO(render(table, "csv")), index_col=0)


def bold(table):
    return [row[0].text for row in table.content.body() if any(cell.bold for cell in row)]


@pytest.mark.parametrize(
    ("at", "rows"),
    [
        ("last", lambda runs: runs["step"].idxmax()),
        ("best", lambda runs: runs["val/acc"].idxmax()),
        ("val/loss", lambda runs: runs["val/loss"].idxmin()),
        (105, lambda runs: runs["step"].idxmin() + 10),
    ],
)
def test_each_moment_is_pandas(at, rows):
    data = frame()
    wanted = data.loc[rows(data.groupby(["method", "seed"]))].groupby("method")["val/acc"]
    table = results(data, "val/acc", by="method", at=at)
    assert_allclose(as_csv(table)[["val/acc ↑", "val/acc ↑ spread"]], wanted.agg(["mean", "std"]))
    assert bold(table) == [wanted.mean().idxmax()]


def test_a_window_is_the_mean_of_the_last_values():
    data = frame()
    each = data.query("step >= 250").groupby(["method", "seed"])["val/acc"].mean()
    table = results(data, "val/acc", window=5)
    assert_allclose(as_csv(table)["val/acc ↑ spread"], each.groupby("method").std())
    assert "averaged over its last 5 values" in words(table)
    with pytest.raises(StepError, match="no run has 31 values"):
        results(data, "val/acc", window=31)


def test_a_list_of_steps_gives_a_column_for_each():
    data = frame(tasks=("one", "two"))
    table = results(data, "val/*", facet="task", at=[100, 205, "last"], window=3)
    found = as_csv(table)
    for name, end in (("step 100", 100), ("step 205", 200), ("last", 290)):
        each = data.query(f"task == 'two' and {end - 20} <= step <= {end}").groupby(["method", "seed"])
        wanted = each["val/acc"].mean().groupby("method").agg(["mean", "std"])
        assert_allclose(found[[f"two val/acc ↑ {name}", f"two val/acc ↑ {name} spread"]], wanted)
    assert [sum(entry["best"] for entry in own["entries"]) for own in table.facts["columns"]] == [1] * 12
    assert "step 205" in words(view("results_dots", frame(), "val/acc", at=[100, 205])[0])
    with pytest.raises(StepError, match="no run has a value of 'val/acc' at step 5,000"):
        results(frame(), "val/acc", at=[100, 5000], window=3)


def test_the_mark_of_noise_follows_welchs_test():
    scores = {"a": [9, 10, 11], "b": [8, 9.5, 10], "c": [1, 2, 3], "d": [9.9]}
    data = pd.DataFrame([(m, v) for m, own in scores.items() for v in own], columns=["method", "reward"])
    table = results(data, "reward", decimals=1)
    assert [row[-1].mark for row in table.content.body()] == ["", "†", "", ""]
    p = stats.ttest_ind(scores["a"], scores["b"], equal_var=False).pvalue
    assert table.facts["columns"][0]["entries"][1]["p"] == pytest.approx(p)
    assert "| a | 3 | **10.0 ± 1.0** |" in render(table, "md").decode()
    assert r"\netfigbold{10.0}\,$\pm$\,\netfigbold{1.0}" in render(table, "tex").decode()
    assert "single run is not tested" in words(table)
    assert "†" not in words(results(data, "reward", significance=0))


def test_which_way_is_better_is_told_or_guessed_or_asked_for():
    data = frame().rename(columns={"val/acc": "zeta"})
    guessed, told = results(data, "val/loss"), results(data, "val/loss", better="higher")
    assert (bold(guessed), bold(told)) == (["a"], ["c"])
    assert "guessed" in words(guessed) and "guessed" not in words(told)
    assert "lower 'val/loss' is taken as better" in view("results", data, "val/loss", summary=False)[1][0]
    unknown, warnings = view("results", data, "zeta")
    assert not bold(unknown) and "which way 'zeta' is better" in warnings[0]
    assert not view("results", data, "zeta", better="neither")[1]
    for options in ({"at": "zeta"}, {"ranked": True}):
        with pytest.raises(StepError, match="which way 'zeta'") as caught:
            results(data, "zeta", **options)
        assert '`better: {"zeta": higher}`' in caught.value.hint


def test_runs_that_broke_or_stopped_are_named_in_the_table():
    steps = np.arange(5)
    runs = runs_of(
        logged("a", 0, steps, [5, 4, 3, 2, 1]),
        logged("a", 1, steps, [5, 4, 3, 2, np.nan]),
        logged("b", 0, steps, [5, 5, 5, 5, 4]),
        logged("b", 1, steps[:2], [5, 6], "failed"),
    )
    table = results(runs, "loss")
    assert as_csv(table)["loss ↓"].tolist() == [1, 5]
    for text in ("left out: 1 at NaN", "Includes 1 failed run", "1 shorter run, to step 1."):
        assert text in words(table)
    later = results(runs, "loss", at=3)
    assert as_csv(later)["loss ↓"].tolist() == [2, 5] and "1 with no such value" in words(later)


def test_a_final_value_is_not_passed_off_as_one_at_the_best_step():
    run = logged("a", 0, [0, 1, 2], [3, 1, 2])
    runs = runs_of(LoggedRun("a", curves=run.curves, summary={"test/acc": 0.9}))
    assert "0.9" in words(results(runs, "test/acc"))
    with pytest.raises(StepError, match="no run has a value of 'test/acc' there"):
        results(runs, "test/acc", at="loss")
    with pytest.raises(StepError, match="at most a final value"):
        view("curves", runs, "test/acc")


def test_tasks_intervals_percent_and_ranking():
    data = frame(tasks=("one", "two"))
    options = {"facet": "task", "average": "iqm", "spread": "range", "percent": True, "decimals": 1}
    table = results(data, "val/acc", ranked=True, **options)
    last = data.query("step == 290 and task == 'one'").groupby("method")["val/acc"]
    wanted = 100 * last.agg(lambda own: stats.trim_mean(own, 0.25)).sort_values(ascending=False)
    found = as_csv(table)
    assert list(found.index) == list(wanted.index)
    assert_allclose(found["val/acc (%) ↑ one IQM"], wanted)
    assert (
        found["val/acc (%) ↑ one range"]["a"] == f"[{100 * last.min()['a']:.1f}, {100 * last.max()['a']:.1f}]"
    )


def test_runs_with_none_of_the_metrics_are_counted_and_not_listed():
    runs = runs_of(logged("a", 0, [0], [1]), logged("b", 0, [0], [2]), logged("c", 0, [0], [3], metric="x"))
    table, warnings = view("results", runs, "loss")
    assert list(as_csv(table).index) == ["a", "b"]
    assert "1 method with no such metric" in words(table) and warnings[0].endswith(": c")


def test_a_tables_other_columns_are_settings_whatever_their_names():
    data = pd.DataFrame({"方法": list("aabb"), "lr": [1, 2, 1, 2], "fold_acc": [1, 2, 3, 5], "分": [0] * 4})
    table = results(data, "fold_acc", by="方法")
    assert as_csv(table)["fold_acc ↑"].tolist() == [1.5, 4]
    assert "averaged differ in lr." in words(table)


def test_too_few_decimals_warn():
    data = pd.DataFrame({"method": ["a", "b"], "acc": [0.91, 0.93]})
    assert "looks the same" in view("results", data, "acc", decimals=1)[1][0]


def test_dots_stand_where_the_numbers_say_in_the_colours_of_curves():
    data = frame()
    scene = view("results_dots", data, "val/loss")[0]
    found = [each.items[-2:] for each in groups(scene.items, "result")]
    last = data.query("step == 290").groupby("method")["val/loss"]
    slope, offset = np.polyfit(last.mean(), [dot.x for _, dot in found], 1)
    ends = [bar.commands[1][1] for bar, _ in found]
    assert_allclose(ends, offset + slope * (last.mean() + last.std()))
    lines = view("curves", data, "val/loss")[0].facts["plots"][0]["lines"]
    assert [dot.paint.fill for _, dot in found] == [line["color"] for line in lines]


def test_a_setting_that_a_run_never_wrote_down_is_no_difference():
    def note(*configs):
        runs = [replace(logged("a", seed, [0], [seed]), config=own) for seed, own in enumerate(configs)]
        return words(view("results_dots", runs_of(*runs), "loss")[0])

    assert "differ" not in note({"lr": 0.1}, {"lr": 0.1}, {})
    assert "differ" not in note({"out": "a"}, {"out": "b"}, {}, {})
    assert "differ in lr" in note({"lr": 0.1}, {"lr": 0.1}, {"lr": None})


def test_methods_that_tie_have_no_lead_to_doubt():
    runs = runs_of(*(logged(method, seed, [0], [seed]) for method in "ab" for seed in range(2)))
    assert "†" not in words(view("results_dots", runs, "loss")[0])
