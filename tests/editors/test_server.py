"""`netfig lsp` as an editor meets it: a process on standard input and output, driven by pytest-lsp."""

import asyncio
import os
import sys

import pytest
import pytest_asyncio
from lsprotocol import types
from pytest_lsp import ClientServerConfig, client_capabilities

pytestmark = pytest.mark.asyncio(loop_scope="module")

NETWORK = "network n = input(3, 8, 8) -> conv(4, 3)\n"
PATIENCE = 60


class Editor:
    def __init__(self, client):
        self.client, self.version = client, 0

    def open(self, path, text, language="netfig"):
        uri = path if isinstance(path, str) else path.as_uri()
        self.client.diagnostics.pop(uri, None)
        item = types.TextDocumentItem(uri, language, 0, text)
        self.client.text_document_did_open(types.DidOpenTextDocumentParams(item))
        return uri

    def change(self, uri, text):
        self.version += 1
        self.client.diagnostics.clear()
        self.client.text_document_did_change(
            types.DidChangeTextDocumentParams(
                types.VersionedTextDocumentIdentifier(version=self.version, uri=uri),
                [types.TextDocumentContentChangeWholeDocument(text)],
            )
        )

    def close(self, uri):
        self.client.diagnostics.clear()
        self.client.text_document_did_close(
            types.DidCloseTextDocumentParams(types.TextDocumentIdentifier(uri))
        )

    async def diagnostics(self, uri):
        await until(lambda: uri in self.client.diagnostics)
        return list(self.client.diagnostics[uri])

    def at(self, uri, line, column):
        return {"text_document": types.TextDocumentIdentifier(uri), "position": types.Position(line, column)}

    async def draw(self, uri, **options):
        return await self.client.protocol.send_request_async("netfig/draw", {"uri": uri}, **options)


async def until(condition):
    async with asyncio.timeout(PATIENCE):
        while not condition():
            await asyncio.sleep(0.01)


async def session(folder, capabilities, options):
    command = [sys.executable, "-m", "netfig", "lsp", "--stdio"]
    client = await ClientServerConfig(command, server_env=dict(os.environ)).start()
    client.feature(types.CLIENT_REGISTER_CAPABILITY)(lambda params: None)
    await client.initialize_session(
        types.InitializeParams(capabilities, root_uri=folder.as_uri(), initialization_options=options)
    )
    return client


@pytest_asyncio.fixture(scope="module", loop_scope="module")
async def editor(tmp_path_factory):
    client = await session(tmp_path_factory.mktemp("root"), client_capabilities("visual-studio-code"), None)
    yield Editor(client)
    await client.shutdown_session()
    await client.stop()


@pytest_asyncio.fixture(scope="module", loop_scope="module")
async def trusted(tmp_path_factory):
    """Neovim also counts columns in UTF-8."""
    capabilities = client_capabilities("neovim@v0.11.0")
    client = await session(tmp_path_factory.mktemp("root"), capabilities, {"trusted": True})
    yield Editor(client)
    await client.shutdown_session()
    await client.stop()


def columns(found):
    return found.range.start.line, found.range.start.character, found.range.end.character


async def test_diagnostics_follow_the_typing(editor, tmp_path):
    uri = editor.open(tmp_path / "a b é.nfig", NETWORK + "view v = n | net2vis(widht: 3in)")
    (found,) = await editor.diagnostics(uri)
    assert found.message == "net2vis has no option 'widht'\nhint: did you mean 'width'?"
    assert (columns(found), found.severity) == ((1, 21, 26), types.DiagnosticSeverity.Error)
    editor.change(uri, NETWORK + "view v = n | net2vis(width: 3in)")
    assert await editor.diagnostics(uri) == []
    editor.change(uri, "network n = input(3, 8, 8) -> add(conv(4, 3), conv(5, 3))")
    assert "add" in (await editor.diagnostics(uri))[0].message
    editor.close(uri)
    assert await editor.diagnostics(uri) == []


async def test_columns_are_in_the_clients_units(editor, trusted, tmp_path):
    line = 'view v = n | net2vis(title: "🙂é\u2028", widht: 3in)'
    before = line[: line.index("widht")]
    for each, start in ((editor, len(before.encode("utf-16-le")) // 2), (trusted, len(before.encode()))):
        uri = each.open(tmp_path / "wide.nfig", NETWORK.replace("\n", "\r\n") + line)
        assert columns(*await each.diagnostics(uri)) == (1, start, start + 5)
        items = await each.client.text_document_completion_async(
            types.CompletionParams(**each.at(uri, 1, start + 2))
        )
        (width,) = (item for item in items if item.label == "width")
        assert columns(width.text_edit) == (1, start, start + 5)


async def test_an_imported_file_is_read_from_its_buffer_and_then_from_the_disk(editor, tmp_path):
    shared = tmp_path / "shared.yaml"
    shared.write_text("networks:\n  n: input(3) -> dens(4)\n")
    uri = editor.open(tmp_path / "a.nfig", 'import "shared.yaml"\nview v = n | net2vis()')
    (here,), (there,) = await editor.diagnostics(uri), await editor.diagnostics(shared.as_uri())
    assert (columns(here), columns(there)) == ((0, 7, 20), (1, 17, 21))
    assert here.message.startswith("shared.yaml:2:18: there is no layer or block 'dens'")
    assert here.related_information[0].location == types.Location(shared.as_uri(), there.range)

    editor.client.diagnostics.clear()
    editor.open(shared, "networks:\n  n: input(3) -> dense(4)\n", "yaml")
    assert await editor.diagnostics(uri) == await editor.diagnostics(shared.as_uri()) == []
    editor.close(shared.as_uri())
    assert len(await editor.diagnostics(uri)) == 1

    shared.write_text("networks:\n  n: input(3) -> dense(4)\n")
    editor.client.diagnostics.clear()
    event = types.FileEvent(shared.as_uri(), types.FileChangeType.Changed)
    editor.client.workspace_did_change_watched_files(types.DidChangeWatchedFilesParams([event]))
    assert await editor.diagnostics(uri) == await editor.diagnostics(shared.as_uri()) == []


async def test_other_yaml_is_left_alone(editor, tmp_path):
    uri = editor.open(tmp_path / "compose.yaml", "services:\n    web:   {image: a}\nnetworks:\n", "yaml")
    assert await editor.diagnostics(uri) == []
    assert (
        await editor.client.text_document_completion_async(types.CompletionParams(**editor.at(uri, 3, 0)))
        is None
    )
    params = types.DocumentFormattingParams(
        types.TextDocumentIdentifier(uri), types.FormattingOptions(2, True)
    )
    assert await editor.client.text_document_formatting_async(params) is None


async def test_a_buffer_that_is_no_file_yet(editor):
    uri = editor.open("untitled:Untitled-1", "netwrok n")
    assert columns(*await editor.diagnostics(uri))[0] == 0
    editor.change(uri, NETWORK + "view v = n | net2vis()")
    assert await editor.diagnostics(uri) == []
    found = await editor.client.text_document_definition_async(types.DefinitionParams(**editor.at(uri, 1, 9)))
    assert (found.uri, columns(found)) == (uri, (0, 8, 9))
    names = await editor.client.text_document_document_symbol_async(
        types.DocumentSymbolParams(types.TextDocumentIdentifier(uri))
    )
    assert [each.name for each in names] == ["n", "v"]
    call = await editor.client.text_document_signature_help_async(
        types.SignatureHelpParams(**editor.at(uri, 0, 38))
    )
    assert (call.signatures[0].label[:13], call.active_parameter) == ("conv(channels", 1)


@pytest.mark.parametrize(
    ("name", "text", "expected"),
    [
        ("a.nfig", "param a=1 #🙂\r\nparam b=2", "param a = 1  #🙂\r\nparam b = 2\r\n"),
        ("a.yaml", "views:\n     a:   n|snac\n", "views:\n  a: n | snac\n"),
        ("b.nfig", "param a=(1", None),
    ],
)
async def test_formatting(editor, tmp_path, name, text, expected):
    uri = editor.open(tmp_path / name, text)
    params = types.DocumentFormattingParams(
        types.TextDocumentIdentifier(uri), types.FormattingOptions(2, True)
    )
    edits = await editor.client.text_document_formatting_async(params)
    if expected is None:
        assert edits is None
    else:
        end = types.Position(text.count("\n"), len(text.rpartition("\n")[2]))
        assert list(edits) == [types.TextEdit(types.Range(types.Position(0, 0), end), expected)]


async def test_nothing_runs_model_code_in_a_workspace_that_is_not_trusted(editor, tmp_path):
    (tmp_path / "model.py").write_text(f"open({str(tmp_path / 'ran')!r}, 'w')\nclass Net: ...\n")
    for source in ('torch("model.py:Net")', 'keras("model.py:Net")', 'keras(model: "model:Net")'):
        uri = editor.open(tmp_path / "a.nfig", f"source n = {source}\nview v = n | net2vis()")
        assert await editor.diagnostics(uri) == []
        place = editor.at(uri, 0, len(source) + 8)
        found = await editor.client.text_document_definition_async(types.DefinitionParams(**place))
        assert (found.uri, columns(found)) == ((tmp_path / "model.py").as_uri(), (1, 6, 9))
        assert (
            "class Net"
            in (await editor.client.text_document_completion_async(types.CompletionParams(**place)))[
                0
            ].documentation.value
        )
        drawn = await editor.draw(uri)
        assert not drawn.figures and "this workspace is not trusted" in drawn.messages[0].text
    assert not (tmp_path / "ran").exists()

    (tmp_path / "runs.csv").write_text("a,b\n1,2\n3,4\n")
    reader = 'source t = table("../runs.csv")\nview v = t | chart(point, {x: a, y: b})'
    (message,) = (await editor.draw(editor.open(tmp_path / "inner/b.nfig", reader))).messages
    assert "outside the project's folder" in message.text and "is not trusted" in message.text

    editor.change(uri, NETWORK + 'view v = n | net2vis(title: "Not saved")')
    (figure,) = (await editor.draw(uri)).figures
    assert figure.view == "v" and ">Not saved<" in figure.svg


async def test_a_model_that_hangs_leaves_the_server_free_and_can_be_stopped(trusted, tmp_path):
    started = tmp_path / "started"
    code = f"import os, time\nopen({str(started)!r}, 'w').write(str(os.getpid()))\ntime.sleep({PATIENCE})\n"
    (tmp_path / "model.py").write_text(code)
    uri = trusted.open(tmp_path / "a.nfig", 'source n = keras("model.py:build")\nview v = n | net2vis()')
    drawing = asyncio.ensure_future(trusted.draw(uri, msg_id="hanging"))
    await until(lambda: started.exists() and started.read_text())

    found = await trusted.client.text_document_hover_async(types.HoverParams(**trusted.at(uri, 0, 12)))
    assert "A Keras model" in found.contents.value
    trusted.client.cancel_request(types.CancelParams("hanging"))
    with pytest.raises(Exception, match=r"(?i)cancel"):
        await drawing
    if sys.platform == "linux":
        await until(lambda: not running(started.read_text()))
    trusted.change(uri, NETWORK + "view v = n | net2vis()")
    assert len((await trusted.draw(uri)).figures) == 1


def running(process):
    try:
        with open(f"/proc/{process}/stat") as facts:
            return facts.read().rpartition(")")[2].split()[0] != "Z"
    except OSError:
        return False
