import itertools
import random
import re

import pytest
from runs_source.logs import log, points, read, write

from netfig.compiler.operator import StepError
from netfig.compiler.sources.runs.pattern import Pattern


@pytest.mark.parametrize(
    ("pattern", "name", "fields"),
    [
        ("{method}_{seed}", "Rainbow_DQN_10", ("Rainbow_DQN", "10")),
        ("{method}-{lr}", "sgd-1e-3", ("sgd", "1e-3")),
        ("{method}{seed}", "ppo12", ("ppo", "12")),
        ("{seed}_{method}", "3_a_b", ("3", "a_b")),
        ("{method}{time:f}", "gpt2_a1729.40", ("gpt2_a", "1729.40")),
        ("{{x}}[{a}]*", "{x}[b].csv", ("b",)),
        ("é?{a}", "e\u0301-b", ("b",)),
        ("seed{seed:d}", "seed3_old", None),
    ],
)
def test_a_name_is_cut_as_a_person_would(pattern, name, fields):
    fit = Pattern(pattern, "path").fit(name)
    assert (fit and (tuple(fit.fields.values()), fit.rival)) == (fields and (fields, None))


def test_a_pattern_fits_what_a_regular_expression_does():
    chance, parts = random.Random(0), {"a": "a", "_": "_", "*": ".*", "?": ".", "F": "(.+)"}
    for _ in range(600):
        chosen, numbers = chance.choices(list(parts), k=chance.randint(1, 5)), itertools.count()
        text = "".join(f"{{f{next(numbers)}}}" if part == "F" else part for part in chosen)
        name = "".join(chance.choices("ab_", k=chance.randint(1, 7)))
        fit, theirs = Pattern(text, "path").fit(name), re.fullmatch("".join(map(parts.get, chosen)), name)
        assert (fit and tuple(fit.fields.values())) == (theirs and theirs.groups()), (text, name)


def test_fields_are_columns_and_what_is_no_run_is_told(tmp_path):
    write(tmp_path, {f"logs/{m}/seed{s}/metrics.csv": log(s, 1) for m in ("ppo", "dqn") for s in (10, 2)})
    write(tmp_path, {"logs/ppo/seed3/notes.txt": "", "logs/ppo/seeds.csv": log(9), "logs/README.md": ""})
    write(tmp_path, {"logs/dqn/seed4/metrics.csv": "", "logs/.old/seed1/metrics.csv": log(1)})
    (tmp_path / "logs/best").symlink_to("ppo")
    found, warnings = read(tmp_path, "logs/{method}/seed{seed}")
    assert sorted((run.fields["method"], run.fields["seed"], run.name) for run in found.runs) == [
        (m, s, f"{m}/seed{s}") for m in ("dqn", "ppo") for s in (2, 10)
    ]
    assert all(points(run, "loss") == [(0, run.fields["seed"]), (1, 1)] for run in found.runs)
    for message, words in zip(warnings, ("seeds.csv", "seed3", "'dqn/seed4' is left out"), strict=True):
        assert words in message


@pytest.mark.parametrize(
    "path", ["logs", "logs/**/metrics.csv", "logs\\*\\*", ["logs/a/*", "logs/*/1", "logs/b"]]
)
def test_other_ways_find_each_run_once(tmp_path, path):
    write(tmp_path, {f"logs/{m}/{s}/metrics.csv": log(1, 2) for m in "ab" for s in "12"})
    (tmp_path / "logs/a/1/up").symlink_to("..")
    assert sorted(run.name for run in read(tmp_path, path)[0].runs) == ["a/1", "a/2", "b/1", "b/2"]


def test_doubtful_readings_are_warned_of(tmp_path):
    write(
        tmp_path, {"x_y_z.csv": log(1, 2), **{f"s/seed{s}/metrics.csv": log(1, 2) for s in (1, 2, "2_old")}}
    )
    write(tmp_path, {f"v/seed0/version_{n}/metrics.csv": log(1, 2) for n in (0, 1)})
    assert "is read as a = x_y, b = z, but could be a = x, b = y_z" in read(tmp_path, "{a}_{b}.csv")[1][0]
    assert "but also '2_old'" in read(tmp_path, "s/seed{seed}")[1][0]
    assert read(tmp_path, "s/seed{seed:d}")[0].settings.columns["seed"] == [1, 2]
    assert "several runs, which all count" in read(tmp_path, "v/seed{seed}")[1][0]


def test_numbers_that_would_fall_together_stay_text_and_folds_are_runs(tmp_path):
    folds = "fold,step,loss\n0,1,5\n0,2,4\n1,1,3\n1,2,2\n"
    write(tmp_path, {"v1.1.csv": folds, "v1.10.csv": folds})
    found = read(tmp_path, "v{version}.csv")[0]
    assert [tuple(run.fields.values()) for run in found.runs] == [
        (v, f) for v in ("1.1", "1.10") for f in (0, 1)
    ]


@pytest.mark.parametrize(
    ("path", "options", "says"),
    [
        ("lgs/{a}", {}, "there is no file 'lgs'"),
        ("logs/{a}/run{b}", {}, "nothing matches"),
        ("logs/{a b}", {}, "is not a field"),
        ("logs/{a}{a}", {}, "twice"),
        ("logs/a/seed{step}", {}, "cannot be called step"),
        ("logs/{a}/seed{b}", {}, "counts epochs, and 'a/seed1' counts steps"),
        ("logs/a", {"names": "x{b}"}, "no run's name fits"),
        ("logs/a", {"config": "absent.yaml"}, "no run has a file"),
        ("https://example.invalid/runs", {}, "not servers"),
    ],
)
def test_mistakes(tmp_path, path, options, says):
    write(
        tmp_path,
        {"logs/a/seed1/metrics.csv": log(1, 2), "logs/b/seed1/metrics.csv": "epoch,loss\n1,2\n2,1\n"},
    )
    with pytest.raises(StepError, match=says):
        read(tmp_path, path, **options)
