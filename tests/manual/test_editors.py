"""The manual's set-up of Neovim and of VS Code, in the real editors. VS Code is code-server's build of it."""

import json
import shutil
from pathlib import Path
from urllib.parse import unquote

import pytest
from manual.routes import lines_for
from manual.terminal import BIN, Terminal, copy_of_the_repository, free_port, needs, page_at, script

LINES = lines_for("test_editors.py")
WAIT = 120_000
"""In milliseconds. Only a failing test waits this long."""
MISSPELT = {
    "net.nfig": "view main = input(8) -> dense(41) | net2vis(widht: 3in)\n",
    "net.yaml": "netfig: 1\nnetworks: {net: input(8) -> relu}\n"
    "views:\n  main: {type: snac, from: net, widht: 3in}\n",
}
REPORT = f"""\
vim.wait({WAIT}, function() return #vim.diagnostic.get(0) > 0 end)
local function brief(each) return {{ each.lnum, each.col, each.message }} end
vim.fn.writefile({{ vim.json.encode(vim.tbl_map(brief, vim.diagnostic.get(0))) }}, "found.json")
vim.cmd("quitall!")
"""


@pytest.mark.parametrize("name", MISSPELT)
def test_neovim_marks_a_misspelt_option(name, tmp_path):
    needs("nvim")
    terminal = Terminal(
        tmp_path, **{f"XDG_{kind}_HOME": tmp_path for kind in ("CONFIG", "DATA", "STATE", "CACHE")}
    )
    if terminal.attempt("nvim --clean --headless -c \"exe has('nvim-0.11') ? 'q' : 'cq'\"").status:
        pytest.skip("Neovim is older than 0.11")
    (tmp_path / "init.lua").write_text("\n".join(line for line in LINES if line.startswith("vim.")))
    (tmp_path / "report.lua").write_text(REPORT)
    (tmp_path / name).write_text(MISSPELT[name])
    terminal.run(f"nvim --headless -u init.lua {name} -S report.lua")
    ((row, column, message),) = json.loads((tmp_path / "found.json").read_text())
    assert MISSPELT[name].splitlines()[row][column:].startswith("widht") and "'width'" in message


@pytest.fixture
def vs_code(tmp_path):
    """A terminal in a clone, whose `code` keeps settings and extensions to itself and calls no service."""
    needs("code-server", "npm")
    program, home = Path(shutil.which("code-server")).resolve(), tmp_path / "home"
    (home / "User").mkdir(parents=True)
    settings = {"workbench.startupEditor": "none", "chat.disableAIFeatures": True, "files.autoSave": "off"}
    (home / "User/settings.json").write_text(json.dumps(settings))
    flags = f"--user-data-dir {home} --extensions-dir {home}/extensions --config {home}/config.yaml"
    flags += " --disable-telemetry --disable-update-check"
    # It needs the Node.js that it came with.
    variables = f'PATH="{program.parent}:$PATH" XDG_DATA_HOME={home} EXTENSIONS_GALLERY={{}}'
    script(tmp_path / "bin/code", f'{variables} exec {program} {flags} "$@"')
    quiet = {"npm_config_prefer_offline": "true", "npm_config_audit": "false"}
    return Terminal(copy_of_the_repository(tmp_path / "netfig"), tmp_path / "bin", **quiet)


def test_vs_code_installs_the_extension_and_previews_unsaved_text(vs_code, browser, tmp_path):
    printed = vs_code.run("\n".join(line for line in LINES if not line.startswith("vim.")))
    assert "successfully installed" in printed
    paper = tmp_path / "paper"
    script(paper / ".venv/bin/netfig", f'exec "{BIN / "netfig"}" "$@"')
    (paper / "net.nfig").write_text(MISSPELT["net.nfig"])
    port = free_port()
    serve = f"code --auth none --bind-addr 127.0.0.1:{port} --disable-proxy --disable-workspace-trust"
    with vs_code.start(serve) as server, browser.new_page(viewport={"width": 1300, "height": 700}) as page:
        server.until(lambda: page_at(port, "healthz"))
        page.set_default_timeout(WAIT)
        page.goto(f"http://127.0.0.1:{port}/?folder={paper}")
        page.get_by_role("treeitem", name="net.nfig").dblclick()
        page.wait_for_selector(".squiggly-error", state="attached")

        page.locator(".view-line").get_by_text("widht", exact=True).dblclick()
        page.keyboard.type("width")
        page.keyboard.press("Escape")
        page.wait_for_selector(".squiggly-error", state="detached")

        page.keyboard.press("Control+k")
        page.keyboard.press("v")
        preview = page.frame_locator("iframe.webview").frame_locator("#active-frame")
        assert ">41<" in unquote(preview.locator("#figures img").get_attribute("src"))

        # Completions that came late would cover the figure.
        page.keyboard.press("Escape")
        preview.locator(".pointable[data-id=dense1]").click()
        preview.get_by_role("menuitem", name="Rename").click()
        preview.get_by_label("New name").fill("Stem")
        page.keyboard.press("Enter")
        written = page.locator(".view-line", has_text="Stem")
        written.wait_for()
        preview.locator(".pointable[aria-label=Stem]").wait_for()
        page.locator(".view-line").first.click(position={"x": 5, "y": 5})
        page.keyboard.press("Control+z")
        written.wait_for(state="detached")
        page.locator(".view-line").get_by_text("width", exact=True).wait_for()
    assert (paper / "net.nfig").read_text() == MISSPELT["net.nfig"]
