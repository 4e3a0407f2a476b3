"""`mkdocs serve`, with the spec and the model outside the folder that MkDocs watches."""

import re
import signal
import socket
import subprocess
import sys
import time
from contextlib import suppress
from http.client import HTTPConnection

import pytest
from docs_builds.sites import IMPORTER, MODEL, PATIENCE, TORCH, labels_of, write


class Server:
    def __init__(self, root):
        with socket.socket() as probe:
            probe.bind(("127.0.0.1", 0))
            self.port = probe.getsockname()[1]
        self.log = root / "log"
        command = [sys.executable, "-m", "mkdocs", "serve", "--livereload", "-a", f"127.0.0.1:{self.port}"]
        with self.log.open("w") as log:
            self.process = subprocess.Popen(command, cwd=root, stdout=log, stderr=log)

    def get(self, path):
        connection = HTTPConnection("127.0.0.1", self.port, timeout=PATIENCE)
        try:
            connection.request("GET", f"/{path}")
            response = connection.getresponse()
            if response.status != 200:
                raise OSError(response.status)
            return response.read().decode()
        finally:
            connection.close()

    def comes_to_show(self, wanted):
        """A label in one of the pictures, or an error in the page."""
        deadline = time.monotonic() + PATIENCE
        while time.monotonic() < deadline and self.process.poll() is None:
            with suppress(OSError):
                page = self.get("")
                pictures = [self.get(path) for path in re.findall(r'src="(assets/netfig/[^"]+)"', page)]
                errors = re.findall(r'class="netfig-error">([^<]*)', page)
                if any(wanted in each for each in [*map(labels_of, pictures), *errors]):
                    return True
            time.sleep(0.3)
        pytest.fail(f"the page never showed {wanted!r}:\n{self.log.read_text()}")

    def stop(self):
        self.process.send_signal(signal.SIGTERM if sys.platform == "win32" else signal.SIGINT)
        try:
            self.process.wait(10)
        finally:
            self.process.kill()


def test_serve_follows_the_spec_its_imports_and_the_models_code(root, mkdocs):
    pytest.importorskip("torch")
    write(root, {"docs/index.md": "![](../figures/net.nfig)\n"})
    figures = root / "figures"
    write(figures, {"net.nfig": IMPORTER, "model.py": MODEL, "sizes.py": "UNITS = 61\n"})
    server = Server(root)
    try:
        assert server.comes_to_show("there is no file")
        write(figures, {"shared.nfig": "param units = 41\n"})
        assert server.comes_to_show("41")
        (figures / "shared.nfig").unlink()
        assert server.comes_to_show("there is no file")
        write(figures, {"shared.nfig": "param units = 43\n"})
        assert server.comes_to_show("43")
        write(figures, {"net.nfig": TORCH})
        assert server.comes_to_show("61")
        write(figures, {"sizes.py": "UNITS = 6 7\n"})
        assert server.comes_to_show("SyntaxError")
        write(figures, {"sizes.py": "UNITS = 67\n"})
        assert server.comes_to_show("67")
    finally:
        server.stop()
    assert "Traceback" not in server.log.read_text()
