"""`netfig build --watch`, as a process of its own."""

import os
import signal
import subprocess
import sys

from docs_builds.sites import IMPORTER, NET, PATIENCE, labels_of, rewrite_unseen, until, write


def test_it_rebuilds_what_a_change_touches_and_outlives_errors(project):
    specs, out, log = project / "specs", project / "out", project / "log"
    write(specs, {"net.nfig": IMPORTER, "shared.nfig": "param units = 41\n", "other.nfig": NET})

    def shows(name, label):
        return until(lambda: (out / name).exists() and str(label) in labels_of((out / name).read_text()))

    def says(words):
        return until(lambda: words in "".join(log.read_text().splitlines()[-1:]))

    command = [sys.executable, "-m", "netfig", "build", "specs", "-o", "out", "--watch", "--depfile", "all.d"]
    with log.open("w") as file:
        process = subprocess.Popen(command, stdout=file, stderr=file)
    try:
        assert shows("net.svg", 41) and shows("other.svg", 17) and says("up to date")
        untouched = (out / "other.svg").stat().st_mtime_ns
        rewrite_unseen(specs / "shared.nfig", "param units = 43\n")
        assert shows("net.svg", 43)

        (specs / "shared.nfig").unlink()
        assert says("1 spec has errors") and "specs/net.nfig:1:8: error" in log.read_text()
        assert log.read_text().count("error:") == 1, "a spec that is deleted is no error of its own"
        assert shows("net.svg", 43)
        write(project, {"draft": "param units = 47\n"})
        os.replace(project / "draft", specs / "shared.nfig")
        assert shows("net.svg", 47) and says("up to date")

        write(specs, {"new/later.nfig": NET.replace("17", "53")})
        assert shows("later.svg", 53) and until(lambda: "out/later.svg:" in (project / "all.d").read_text())
        assert (out / "other.svg").stat().st_mtime_ns == untouched
        process.send_signal(signal.SIGINT)
        assert process.wait(PATIENCE) == 130
    finally:
        process.kill()
    assert "Traceback" not in log.read_text()
