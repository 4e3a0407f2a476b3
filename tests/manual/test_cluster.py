"""The manual's Dask cluster, on a free port in place of the default one."""

import pytest
from manual.routes import lines_for
from manual.terminal import Terminal, copy_of_the_repository, free_port


def test_the_cluster_starts_and_builds_what_this_machine_builds(tmp_path):
    distributed = pytest.importorskip("distributed")
    port, usual = free_port(), f":{distributed.Scheduler.default_port}"
    scheduler, worker, build = (line.removesuffix(" &") for line in lines_for("test_cluster.py"))
    assert usual in worker and usual in build
    worker, build = (line.replace(usual, f":{port}") for line in (worker, build))
    root = copy_of_the_repository(tmp_path / "netfig")
    terminal = Terminal(root, NETFIG_CACHE=tmp_path / "cache", DASK_TEMPORARY_DIRECTORY=tmp_path)
    with (
        terminal.start(f"{scheduler} --port {port} --dashboard-address 127.0.0.1:0"),
        terminal.start(worker),
        distributed.Client(f"tcp://127.0.0.1:{port}", timeout=120, set_as_default=False) as client,
    ):
        with distributed.get_task_stream(client) as tasks:
            figures = terminal.run(build).split()
        assert tasks.data
    assert figures and all((root / figure).exists() for figure in figures)
    Terminal(root).run(f"{build.partition(' --scheduler')[0]} --check")
