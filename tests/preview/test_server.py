"""What the server refuses. Every request goes to the test's own server, whatever its headers say."""

import json
import socket
from contextlib import closing, contextmanager
from http.client import HTTPConnection
from urllib.parse import urlencode

import pytest
from docs_builds.sites import NET, PATIENCE, until, write
from preview.pane import previewing

from netfig.frontends.preview.project import create_starter
from netfig.frontends.preview.server import COMMANDS, Server
from netfig.grammar.limits import MAX_SPEC_BYTES

SECRET = "a-private-word"


def ask(preview, path, body=None, headers=None, method=None):
    """A path with no leading slash is below the address that the preview printed."""
    path = path if path.startswith("/") else preview.base + path
    sent = {"Content-Type": "application/json", **(headers or {})}
    data = json.dumps(body) if isinstance(body, dict) else body
    with closing(HTTPConnection("127.0.0.1", preview.port, timeout=PATIENCE)) as connection:
        connection.request(method or ("GET" if body is None else "POST"), path, data, sent)
        reply = connection.getresponse()
        is_stream = reply.getheader("Content-Type") == "text/event-stream"
        return reply.status, "" if is_stream else reply.read().decode()


@contextmanager
def tab(preview, spec):
    """Gives a function that waits for the next event of a name."""
    path = f"events?{urlencode({'spec': spec})}"
    until(lambda: ask(preview, path)[0] == 200)
    with closing(HTTPConnection("127.0.0.1", preview.port, timeout=PATIENCE)) as connection:
        connection.request("GET", preview.base + path)
        with connection.getresponse() as stream:

            def event(name):
                assert any(line == f"event: {name}\n".encode() for line in stream)
                return json.loads(stream.readline().removeprefix(b"data: "))

            yield event


@pytest.mark.parametrize(
    "headers",
    [
        {"Host": "other.example"},
        {"Host": "localhost.other.example:80"},
        {"Host": "127.0.0.1@other.example"},
        {"Host": ""},
        {"Origin": "http://other.example"},
        {"Origin": "http://127.0.0.1:1"},
        {"Origin": "null"},
        {"Sec-Fetch-Site": "cross-site"},
        {"Sec-Fetch-Site": "same-site", "Sec-Fetch-Dest": "iframe"},
    ],
    ids=str,
)
def test_other_hosts_and_origins_can_neither_read_nor_save(preview, headers):
    with tab(preview, "first.nfig") as event:
        save = {"tab": event("hello")["tab"], "base": event("file")["version"], "text": "# changed\n"}
        replies = [ask(preview, path, None, headers) for path in ("", "page.js", "events")]
        replies += [ask(preview, command, save, headers) for command in COMMANDS]
    assert {status for status, _ in replies} == {403}
    assert (preview.root / "first.nfig").read_text() == NET


def test_its_own_page_is_answered_under_both_names_but_only_at_the_whole_address(preview):
    for name in ("127.0.0.1", "localhost"):
        own = {"Host": f"{name}:{preview.port}", "Origin": f"http://{name}:{preview.port}"}
        assert ask(preview, "", None, own)[0] == 200
    for path in ("/", "/page.js", "/events", f"/{'0' * 32}/", preview.base[:-2] + "/"):
        assert ask(preview, path)[0] == 403, path


def test_only_the_projects_specs_are_served(preview):
    outside = preview.root.with_name("outside.nfig")
    outside.write_text(f"# {SECRET}\n")
    write(preview.root, {"model.py": f"# {SECRET}", "ci.yaml": f"token: {SECRET}", ".hidden/a.nfig": SECRET})
    (preview.root / "link.nfig").symlink_to(outside)
    (preview.root / "up").symlink_to(outside.parent)
    write(preview.root, {"last.nfig": NET})
    with tab(preview, "last.nfig") as event:
        assert event("specs") == ["first.nfig", "last.nfig"]
    names = ["../outside.nfig", str(outside), "link.nfig", "up/outside.nfig", "model.py", "ci.yaml"]
    for name in [*names, ".hidden/a.nfig", "..%2Foutside.nfig", "..\\outside.nfig", "server.py"]:
        for path in (f"./{name}", name.lstrip("/"), f"events?{urlencode({'spec': name})}"):
            assert ask(preview, path)[0] == 404, path


def test_a_spec_that_becomes_a_link_out_of_the_folder_is_neither_read_nor_written(preview):
    outside, spec = preview.root.with_name("target.nfig"), preview.root / "swapped.nfig"
    outside.write_text(SECRET)
    spec.write_text(NET)
    with tab(preview, spec.name) as event:
        own, _ = event("hello")["tab"], event("file")
        (link := spec.with_name(".link")).symlink_to(outside)
        link.replace(spec)
        file = event("file")
        assert file["text"] is None and "leads out of the project's folder" in file["problem"]
        assert ask(preview, "save", {"tab": own, "text": NET, "base": file["version"]})[0] == 422
    assert outside.read_text() == SECRET


def test_an_error_does_not_quote_a_file_outside_the_folder(preview):
    preview.root.with_name("shared.nfig").write_text(f"{SECRET} {SECRET}\n")
    write(preview.root, {"importer.nfig": 'import "../shared.nfig"\n' + NET})
    with tab(preview, "importer.nfig") as event:
        figure = event("figure")
    assert "outside the project's folder" in figure["problems"][0]["message"]
    assert SECRET not in json.dumps(figure)
    until(lambda: SECRET in preview.log.read_text())


def test_bad_commands_are_refused_and_change_nothing(preview):
    with tab(preview, "first.nfig") as event:
        own = {"tab": event("hello")["tab"]}
        cases = [
            (415, "save", {**own, "text": ""}, {"Content-Type": "text/plain"}),
            (400, "save", "[1]"),
            (400, "save", "{"),
            (400, "save", {**own, "text": 5}),
            (400, "save", own),
            (400, "edit", {**own, "text": "\ud800"}),
            (413, "edit", "", {"Content-Length": "999999999"}),
            (410, "save", {"tab": "gone", "text": ""}),
            (409, "save", {**own, "text": "", "base": "an older version"}),
            (400, "download", {**own, "view": "main", "format": "exe"}),
            (422, "download", {**own, "view": "other", "format": "svg"}),
            (400, "keep", own),
            (400, "discard", own),
            (400, "complete", {**own, "text": "", "at": "-1:x"}),
            (405, "page.js", "", {}, "PUT"),
        ]
        assert [ask(preview, *request)[0] for _, *request in cases] == [status for status, *_ in cases]
    assert (preview.root / "first.nfig").read_text() == NET


def test_mistakes_on_the_command_line(project, cli):
    assert "netfig preview --new figure.nfig" in cli("preview").err
    assert "add --new to create it" in cli("preview", "net.nfig").err
    with socket.create_server(("127.0.0.1", 0)) as taken:
        port = taken.getsockname()[1]
        done = cli("preview", "--new", "net.nfig", "--port", port, "--no-browser")
    assert done.status == 1 and f"port {port} is in use" in done.err
    create_starter(project / "other.yaml")
    done = cli("build", ".")
    assert (done.status, done.out, done.err) == (0, "net.svg\nother.svg\n", "")
    assert "exists already" in cli("preview", "--new", "net.nfig").err


def completed(preview, own, text):
    """At the end of the text."""
    at = f"{text.count(chr(10))}:{len(text.rpartition(chr(10))[2])}"
    status, items = ask(preview, "complete", {"tab": own, "text": text, "at": at})
    assert status == 200
    return {item["label"] for item in json.loads(items)}


def test_completion_neither_lists_nor_quotes_what_is_outside_the_folder(preview):
    files = {"parts.nfig": "block Mine(c) = conv(c, 3)\n", "nets.py": "class Mine: ...\n"}
    for folder in (preview.root / "inner", preview.root.with_name("outer")):
        write(folder, files)
    questions = {'import "{}/': "parts.nfig", 'source a = torch("{}/nets.py:': "Mine"}
    questions['import "{}/parts.nfig"\nnetwork a = input(3) -> '] = "Mine"
    with tab(preview, "first.nfig") as event:
        own = event("hello")["tab"]
        for text, word in questions.items():
            assert word in completed(preview, own, text.format("inner"))
            assert word not in completed(preview, own, text.format("../outer"))


def test_model_code_outside_the_folder_is_named_and_not_quoted(preview):
    pytest.importorskip("torch")
    preview.root.with_name("far.py").write_text(f"def net():\n    return 1 / 0  # {SECRET}\n")
    write(preview.root, {"far.nfig": 'view main = torch("../far.py:net") | net2vis()\n'})
    with tab(preview, "far.nfig") as event:
        (problem,) = event("figure")["problems"]
    assert (problem["code"]["span"]["file"], problem["code"]["span"]["line"]) == ("../far.py", 2)
    assert "ZeroDivisionError" in problem["message"] and SECRET not in json.dumps(problem)


def test_a_file_that_cannot_be_shown_is_not_saved_over(preview):
    (spec := preview.root / "large.nfig").write_text(text := "#" * (MAX_SPEC_BYTES + 1))
    with tab(preview, spec.name) as event:
        save = {"tab": event("hello")["tab"], "base": event("file")["version"], "text": NET}
        assert ask(preview, "save", save)[0] == 422
    assert spec.read_text() == text


def test_safe_mode_holds_for_an_edited_text_and_its_downloads(tmp_path):
    root, spec = tmp_path / "project", 'view main = table("%s") | tabulate()'
    write(
        tmp_path, {"s.csv": f"a\n{SECRET}\n", "project/t.csv": "a\nown\n", "project/a.nfig": spec % "t.csv"}
    )
    with previewing(root, "--safe") as preview, tab(preview, "a.nfig") as event:
        own = {"tab": event("hello")["tab"], "view": "main", "format": "csv"}
        until(lambda: event("figure")["pictures"])
        assert ask(preview, "edit", own | {"text": spec % "../s.csv"})[0] == 200
        while not (problems := event("figure")["problems"]):
            pass
        assert "safe mode" in problems[0]["message"] and ask(preview, "download", own) == (200, "a\nown\n")


def test_a_connection_that_ctrl_c_has_closed_prints_no_traceback(capsys):
    with Server(None, 0, None) as server, socket.socket() as still_open:
        (closed := socket.socket()).close()
        server.process_request_thread(closed, ("127.0.0.1", 0))
        assert capsys.readouterr().err == ""
        server.finish_request = lambda *_: 1 / 0
        server.process_request_thread(still_open, ("127.0.0.1", 0))
        assert "ZeroDivisionError" in capsys.readouterr().err
