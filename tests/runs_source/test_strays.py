from support import run_operator


def test_a_table_that_belongs_to_no_run_is_named(tmp_path):
    for name in ("a/metrics.csv", "b/metrics.csv", "c/third.csv"):
        (path := tmp_path / "logs" / name).parent.mkdir(parents=True)
        path.write_text("step,loss\n1,2\n2,1\n")
    runs, ctx = run_operator("runs", tmp_path, path="logs")
    assert len(runs.runs) == 2 and "c/third.csv" in ctx.warnings[0].message
    runs, ctx = run_operator("runs", tmp_path, path="logs/*/*.csv")
    assert len(runs.runs) == 3 and not ctx.warnings
