const assert = require("node:assert/strict");
const fs = require("node:fs");
const path = require("node:path");
const { test } = require("node:test");
const manifest = require("../package.json");

const read = (name) => fs.readFileSync(path.join(__dirname, "..", name), "latin1");

test("the package holds all that the manifest and the preview name, and no sources", () => {
  // A zip file keeps the names of its entries as plain text.
  const archive = read("netfig.vsix");
  const { grammars, languages } = manifest.contributes;
  const needed = [manifest.main, grammars[0].path, languages[0].configuration, "dist/media/preview.js", "dist/media/preview.css"];
  for (const name of needed) assert.ok(archive.includes(path.posix.join("extension", name)), name);
  assert.doesNotMatch(archive, /extension\/(node_modules|src|test)\//);
});

test("the lock file works with any registry", () => {
  assert.doesNotMatch(read("package-lock.json"), /"resolved"/);
});
