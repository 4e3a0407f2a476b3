// Writes the preview's copy of CodeMirror, and the licence of each package in it.
// Usage, in this folder: npm ci && npm run build. With `-- --check` it only compares.

import {readFileSync, writeFileSync} from "node:fs";
import {buildSync} from "esbuild";

const FOLDER = "../../frontends/preview";

const {outputFiles, metafile} = buildSync({
  entryPoints: ["exports.js"],
  bundle: true,
  minify: true,
  format: "esm",
  target: "es2022",
  banner: {js: "// CodeMirror, bundled by scripts/codemirror/bundle.js. Do not edit. Licences: codemirror.LICENSE"},
  metafile: true,
  write: false,
});

const packageOf = path => path.match(/^node_modules\/(@[^/]+\/)?[^/]+/)?.[0];
const licences = [...new Set(Object.keys(metafile.inputs).map(packageOf).filter(Boolean))].sort().map(folder => {
  const {name, version, license} = JSON.parse(readFileSync(`${folder}/package.json`, "utf8"));
  if (license !== "MIT") throw new Error(`${name} is under ${license}, and pyproject.toml says MIT`);
  return `== ${name} ${version} ==\n\n${readFileSync(`${folder}/LICENSE`, "utf8").trim()}\n`;
});

const files = {
  "codemirror.js": outputFiles[0].text,
  "codemirror.LICENSE": ["codemirror.js is made of these packages.\n", ...licences].join("\n"),
};
for (const [name, text] of Object.entries(files)) {
  if (!process.argv.includes("--check")) writeFileSync(`${FOLDER}/${name}`, text);
  else if (readFileSync(`${FOLDER}/${name}`, "utf8") !== text) throw new Error(`${name} is not what the pinned versions give`);
}
