"""The objective, the best trial and the front are the tuner's own."""

import random

import pandas as pd
import pytest
from search.logs import read, write_rows
from support import run_operator

from netfig.compiler.analyses.search.clock import clock_of
from netfig.compiler.analyses.search.progress import best_so_far
from netfig.compiler.operator import StepError
from netfig.compiler.views.mast.data import PlotData
from netfig.compiler.views.mast.options import MastOptions

optuna = pytest.importorskip("optuna")
pytestmark = pytest.mark.filterwarnings("ignore")


def ids(search):
    return [trial.id for trial in search.trials]


def verdict(search):
    """As every view has it, without drawing one."""
    _, ctx = run_operator("pareto", ".", search)
    return PlotData(ctx, MastOptions(), search).verdict()


def generated_study(seed, storage):
    """Results are often tied. Pruned trials report better values than any complete one has."""
    chance = random.Random(seed)
    directions = [chance.choice(["maximize", "minimize"]) for _ in range(1 + seed % 3)]
    kind = chance.choice(["none", "named", "sampler"])
    limit, grain = chance.choice([-0.1, 0.3, 0.6, 0.6]), chance.choice([1, 6])
    sampler = optuna.samplers.RandomSampler(seed)
    if kind == "sampler":
        sampler = optuna.samplers.NSGAIISampler(
            seed=seed, constraints_func=lambda t: (t.params["x"] - limit, 0)
        )
    study = optuna.create_study(storage=storage, study_name=str(seed), directions=directions, sampler=sampler)

    def objective(trial):
        x, fate = trial.suggest_float("x", 0, 1), chance.random()
        values = [round(chance.random(), grain) for _ in directions]
        if kind == "named":
            trial.set_constraint("size", x - limit)
        if len(directions) == 1:
            trial.report(values[0] + (fate < 0.25) * (2 if directions == ["maximize"] else -2), 0)
        if fate < 0.25:
            raise optuna.TrialPruned
        if fate < 0.35:
            raise MemoryError
        return [float("nan")] * len(values) if fate < 0.4 else values

    optuna.logging.set_verbosity(optuna.logging.CRITICAL)
    study.optimize(objective, chance.randint(3, 20), catch=[MemoryError])
    study.ask().suggest_float("x", 0, 1)
    return study


def check_against_optuna(folder, seed, database):
    backend = optuna.storages.journal.JournalFileBackend(str(folder / "journal"))
    study = generated_study(seed, None)
    optuna.copy_study(
        from_study_name=str(seed),
        from_storage=study._storage,
        to_storage=optuna.storages.JournalStorage(backend),
    )
    study.trials_dataframe().to_csv(folder / "trials.csv")
    ways = [each.name.lower() for each in study.directions]
    told = (
        {"objectives": {f"values_{i}": way for i, way in enumerate(ways)}}
        if ways[1:]
        else {"direction": ways[0]}
    )
    logs = {"journal": {}, "trials.csv": told}
    if database:
        optuna.copy_study(
            from_study_name=str(seed), from_storage=study._storage, to_storage=f"sqlite:///{folder}/study.db"
        )
        logs["study.db"] = {}
    front = [trial.number for trial in study.best_trials]
    for path, options in logs.items():
        search, _ = read(folder, path, **options)
        assert ids(run_operator("pareto", ".", search)[0]) == front
        found = verdict(search)
        if ways[1:]:
            assert sorted(found["front"]) == front
        elif front:
            assert found["best"] == {"trial": study.best_trial.number, "value": study.best_value}
            assert best_so_far(search, clock_of(search)).values[-1] == study.best_value
        else:
            assert found["best"] is None


@pytest.mark.parametrize("seed", range(24))
def test_best_trials_and_fronts_are_optunas(tmp_path, seed):
    check_against_optuna(tmp_path, seed, database=seed in (0, 5))


def test_constraints_in_a_journal_as_it_is_written(tmp_path):
    storage = optuna.storages.JournalStorage(
        optuna.storages.journal.JournalFileBackend(str(tmp_path / "log"))
    )
    study = optuna.create_study(storage=storage, direction="maximize")
    study.optimize(lambda trial: trial.set_constraint("size", trial.number - 1) or trial.number, 4)
    search, _ = read(tmp_path, "log")
    assert search.table().columns["feasible"] == [True, True, False, False]
    assert verdict(search)["best"]["trial"] == study.best_trial.number == 1


@pytest.mark.parametrize("halving", [False, True])
def test_the_best_of_a_grid_search_is_scikit_learns(tmp_path, halving):
    from sklearn import datasets, linear_model, model_selection
    from sklearn.experimental import enable_halving_search_cv  # noqa: F401

    kind = model_selection.HalvingGridSearchCV if halving else model_selection.GridSearchCV
    more = {"random_state": 3} if halving else {}
    grid = kind(
        linear_model.Ridge(), {"alpha": [9, 1, 0.1, 0.01]}, cv=2, scoring="neg_mean_absolute_error", **more
    )
    grid.fit(*datasets.load_diabetes(return_X_y=True))
    pd.DataFrame(grid.cv_results_).to_csv(tmp_path / "cv.csv")
    search, warnings = read(tmp_path, "cv.csv")
    assert (search.objective, list(search.parameters), warnings) == ("mean_test_score", ["alpha"], [])
    assert verdict(search)["best"]["trial"] == grid.best_index_


def table(folder, text, **options):
    (folder / "log.csv").write_text(text.replace(" ", "\n"))
    return read(folder, "log.csv", **options)


def test_a_study_whose_headers_were_retyped(tmp_path):
    header = "Number,Values Accuracy,Values Loss,System Attrs Constraints:Size,State"
    (tmp_path / "log.csv").write_text(f"{header}\n0,0.9,1,2,COMPLETE\n1,0.5,2,-1,COMPLETE\n")
    search, _ = read(tmp_path, "log.csv")
    assert search.objectives == {"Accuracy": True, "Loss": False} and verdict(search)["front"] == [1]


def test_settings_and_deviations_are_no_objectives(tmp_path):
    search, warnings = table(tmp_path, "grad_acc_steps,precision,loss_std,loss 1,16,.1,.2 8,32,.01,.9")
    assert (search.objective, search.maximize, search.notes, warnings) == ("loss", False, (), [])
    assert list(search.parameters) == ["grad_acc_steps", "precision"]
    with pytest.raises(StepError, match="does not tell what was optimised"):
        table(tmp_path, "lr,val_loss_std 1,.1 2,.2")


def test_a_guess_is_said_and_a_toss_up_is_asked(tmp_path):
    search, warnings = table(tmp_path, "lr,val_f1,val_auc 1,.5,.6 2,.7,.8")
    assert (search.notes, warnings) == (("The log names no objective; val_f1 is a guess.",), [])
    assert "by val_loss another trial is the best" in table(tmp_path, "val_acc,val_loss .5,1 .7,2")[1][0]
    with pytest.raises(StepError, match="val_f1 and val_auc are as likely") as caught:
        table(tmp_path, "lr,val_f1,val_auc 1,.5,.9 2,.7,.8")
    assert caught.value.hint == "set `objective` to one of: val_f1, val_auc"
    assert read(tmp_path, "log.csv", objective="val_auc")[0].notes == ()


@pytest.mark.parametrize("columns", ["trial seed epoch", "trial fold", "seed"])
def test_seeds_are_averaged(tmp_path, columns):
    chance, names = random.Random(0), columns.split()
    seed = "fold" if "fold" in names else "seed"
    rows = [
        {"trial": trial, seed: run, "epoch": epoch, "lr": trial / 10, "val_acc": chance.random()}
        for trial in range(4)
        for run in range(2 + trial % 2)
        for epoch in range(1, 4 if "epoch" in names else 2)
    ]
    write_rows(
        tmp_path / "log.csv", [{name: row[name] for name in (*names, "lr", "val_acc")} for row in rows]
    )
    search, warnings = read(tmp_path, "log.csv")
    frame = pd.DataFrame(rows)
    runs = frame.groupby(["trial", seed]).val_acc.max().groupby("trial")
    found = search.table().columns
    assert found["value"] == pytest.approx(list(runs.mean())) and found["seeds"] == [2, 3, 2, 3]
    assert found["val_acc_std"] == pytest.approx(list(runs.std()))
    assert (list(search.parameters), warnings) == (["lr"], [])
    assert search.notes[0] == "Each result is the mean of 2 to 3 runs of its trial."
    if "epoch" in names:
        assert search.trials[1].curve[:, 2] == pytest.approx(
            frame.groupby(["trial", "epoch"]).val_acc.mean()[1]
        )
    else:
        assert search.trials[1].curve is None


def test_a_run_that_failed_is_counted_and_rows_that_nothing_tells_apart_get_a_warning(tmp_path):
    search, _ = table(tmp_path, "trial,seed,state,acc 0,0,ok,.5 0,1,failed,.1 1,0,ok,.2 1,1,ok,.4")
    assert search.table().columns["value"] == pytest.approx([0.5, 0.3])
    assert "leave out 1 run that failed" in search.notes[-1]
    assert "taken as its epochs" in table(tmp_path, "trial,draw,acc 0,0,.5 0,1,.1")[1][0]
    assert read(tmp_path, "log.csv", columns={"seed": "draw"})[0].trials[0].value == pytest.approx(0.3)


def test_a_pruned_trial_of_a_table_does_not_win(tmp_path):
    search, _ = table(tmp_path, "trial,epoch,state,acc 0,1,ok,.5 0,2,ok,.6 1,1,pruned,.9")
    assert verdict(search)["best"] == {"trial": 0, "value": 0.6}
    assert best_so_far(search, clock_of(search)).values.tolist() == [0.6]
