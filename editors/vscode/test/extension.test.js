// Needs the netfig program: on PATH, or named by the variable NETFIG.

const assert = require("node:assert/strict");
const fs = require("node:fs");
const os = require("node:os");
const path = require("node:path");
const { after, test } = require("node:test");
const { setTimeout: sleep } = require("node:timers/promises");
const { findExecutable } = require("../src/executable");
const { openEditor } = require("./editor");

const NETFIG = findExecutable({
  setting: process.env.NETFIG ?? "",
  folders: [process.cwd()],
  trusted: true,
  searchPath: process.env.PATH,
});
const NETWORK = "network n = input(3, 8, 8) -> conv(4, 3)\n";
const scratch = fs.mkdtempSync(path.join(os.tmpdir(), "netfig-"));
process.env.NETFIG_CACHE = path.join(scratch, "cache");
after(() => fs.rmSync(scratch, { recursive: true }));

function project(files) {
  const folder = fs.mkdtempSync(path.join(scratch, "a project "));
  for (const [name, text] of Object.entries(files)) {
    fs.mkdirSync(path.dirname(path.join(folder, name)), { recursive: true });
    fs.writeFileSync(path.join(folder, name), text, { mode: 0o755 });
  }
  return folder;
}

async function until(condition) {
  for (let tries = 0; !condition(); tries++) {
    assert.ok(tries < 3000, `never true: ${condition}`);
    await sleep(20);
  }
}

test("the preview follows unsaved text and imports, and keeps its picture under an error", async (t) => {
  const folder = project({ "n.nfig": NETWORK });
  const editor = await openEditor({ folder, trusted: true, user: NETFIG });
  t.after(editor.close);
  const spec = (options) => `import "n.nfig"\nview v = n | net2vis(${options})`;
  const document = editor.open("a.nfig", spec('title: "First"'));
  await editor.commands["netfig.preview"](document.uri);
  await editor.commands["netfig.preview"](document.uri);
  assert.equal(editor.panels.length, 1);
  const [panel] = editor.panels;
  await until(() => panel.shown.figures[0]?.svg.includes(">First<"));

  editor.type(document, spec('titel: "Second"'));
  await until(() => panel.shown.messages.length);
  assert.match(panel.shown.messages[0].text, /^a\.nfig:2:22: error: net2vis has no option 'titel'/);
  assert.ok(panel.shown.figures[0].stale && panel.shown.figures[0].svg.includes(">First<"));
  panel.send({ reveal: 0 });
  assert.deepEqual(editor.revealed, [[document.uri.fsPath, 1]]);

  editor.type(document, spec('title: "Second"'));
  await until(() => panel.shown.figures[0].svg.includes(">Second<"));
  assert.deepEqual([panel.shown.messages, panel.shown.figures[0].stale], [[], undefined]);

  fs.writeFileSync(path.join(folder, "n.nfig"), NETWORK.replace("4", "77"));
  editor.changeOnDisk("n.nfig");
  await until(() => panel.shown.figures[0].svg.includes(">77<"));
  editor.type(editor.open("n.nfig", NETWORK), NETWORK.replace("4", "99"));
  await until(() => panel.shown.figures[0].svg.includes(">99<"));

  const [other, ours] = [editor.open("ci.yaml", "jobs: {}"), editor.open("b.yaml", "netfig: 1")];
  await until(() => editor.context["netfig.specs"].includes(ours.uri.fsPath));
  assert.ok(!editor.context["netfig.specs"].includes(other.uri.fsPath));
});

test("pointing edits the buffer by a small workspace edit that undo takes back, and leads to lines", async (t) => {
  const folder = project({ "n.nfig": `\n${NETWORK}` });
  const editor = await openEditor({ folder, trusted: false, user: NETFIG });
  t.after(editor.close);
  const text = 'import "n.nfig"\r\nview v = n | diagram(title: "😀")  # why\r\n';
  const document = editor.open("a.nfig", text);
  await editor.commands["netfig.preview"](document.uri);
  const [panel] = editor.panels;
  await until(() => panel.shown.figures.length);
  const [{ view, digest, parts }] = panel.shown.figures;
  const question = { view, svg: digest, parts: [parts.find(([, name]) => name.startsWith("Conv"))[0]] };

  const menu = await panel.call({ question });
  assert.deepEqual([menu.selector, menu.offers], ["conv1", ["rename", "recolour", "arrow"]]);
  for (const { index } of menu.lines) await panel.call({ line: index });
  assert.deepEqual(editor.revealed, [[document.uri.fsPath, 1], [path.join(folder, "n.nfig"), 1]]);

  const rename = { question: { ...question, action: "rename", text: "{Stem}" } };
  assert.deepEqual(await panel.call(rename), {});
  assert.deepEqual(editor.applied, [', names: {conv1: "{{Stem}}"}']);
  assert.equal(document.text, text.replace(")", `${editor.applied})`));
  await until(() => panel.shown.figures[0].svg.includes(">{Stem}<"));
  assert.match((await panel.call(rename)).refused, /picture is of an earlier text/);

  await panel.call({ undo: true });
  assert.equal(document.text, text);
  assert.match((await panel.call({ undo: true })).refused, /has changed since/);

  // A key that the server has not heard of yet.
  document.version++;
  assert.match((await panel.call(rename)).refused, /changed meanwhile/);
  assert.equal(document.text, text);
});

test("neither the workspace's program nor its model runs until the workspace is trusted", async (t) => {
  const folder = project({
    "tools/netfig": `#!/bin/sh\ntouch program-ran\nexec '${NETFIG}' "$@"\n`,
    "model.py": "open('model-ran', 'w')\n",
  });
  const editor = await openEditor({ folder, trusted: false, user: NETFIG, workspace: "tools/netfig" });
  t.after(editor.close);
  const document = editor.open("a.nfig", 'source n = keras("model.py:build")\nview v = n | net2vis()');
  await editor.commands["netfig.preview"](document.uri);
  const [panel] = editor.panels;
  await until(() => panel.shown.messages.length);
  assert.match(panel.shown.messages[0].text, /this workspace is not trusted/);
  assert.deepEqual(editor.started, [{ command: NETFIG, cwd: path.dirname(__dirname) }]);
  assert.deepEqual(fs.readdirSync(folder).sort(), ["model.py", "tools"]);

  editor.trust();
  await until(() => panel.shown.messages[0].text.includes("'model.py' has no 'build'"));
  assert.ok(["program-ran", "model-ran"].every((name) => fs.existsSync(path.join(folder, name))));
});

test("a missing program is reported once, and only when a spec needs it", async (t) => {
  const editor = await openEditor({ folder: project({}), trusted: true, user: path.join(scratch, "gone") });
  t.after(editor.close);
  editor.open("ci.yaml", "jobs: {}");
  assert.deepEqual(editor.errors, []);
  editor.open("a.nfig", NETWORK);
  await editor.commands["netfig.preview"](editor.open("b.nfig", NETWORK).uri);
  await until(() => editor.panels[0].shown.messages.length);
  assert.equal(editor.errors.length, 1);
  assert.match(editor.errors[0], /there is no such program/);
  assert.equal(editor.panels[0].shown.messages[0].text, editor.errors[0]);
});

test("the search for the program stays out of a workspace that is not trusted", () => {
  const [folder, system] = [project({ ".venv/bin/netfig": "" }), project({ netfig: "" })];
  const [own, link] = [path.join(folder, ".venv", "bin"), path.join(scratch, "link")];
  fs.symlinkSync(own, link);
  const searchPath = [path.relative(".", own), own, link, system].join(path.delimiter);
  const where = { setting: "", folders: [folder], trusted: false, searchPath };
  assert.equal(findExecutable(where), path.join(system, "netfig"));
  assert.throws(() => findExecutable({ ...where, searchPath: own }), /Trust the workspace/);
  assert.throws(() => findExecutable({ ...where, setting: ".venv/bin/netfig" }), /not trusted/);
  for (const setting of ["", ".venv/bin/netfig", "${workspaceFolder}/.venv/bin/netfig"]) {
    assert.equal(findExecutable({ ...where, setting, trusted: true, searchPath: system }), path.join(own, "netfig"));
  }
});
