import subprocess
import sys
from types import SimpleNamespace
from urllib.parse import urlsplit

import pytest
from docs_builds.sites import NET, PATIENCE, write


@pytest.fixture(scope="module")
def preview(tmp_path_factory):
    """`netfig preview` on a folder. Each test adds the specs that it needs."""
    root = tmp_path_factory.mktemp("preview") / "project"
    write(root, {"first.nfig": NET})
    log = root.with_name("log")
    command = [sys.executable, "-m", "netfig", "preview", "--no-browser", "--port", "0"]
    with (
        log.open("w") as errors,
        subprocess.Popen(command, cwd=root, stdout=subprocess.PIPE, stderr=errors, text=True) as process,
    ):
        try:
            url = process.stdout.readline().strip()
            assert url.startswith("http://127.0.0.1:"), log.read_text()
            address = urlsplit(url)
            yield SimpleNamespace(root=root, url=url, port=address.port, base=address.path, log=log)
            assert process.poll() is None
            process.terminate()
            process.wait(PATIENCE)
        finally:
            process.kill()
    assert "Traceback" not in log.read_text()
