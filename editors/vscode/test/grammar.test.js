const assert = require("node:assert/strict");
const fs = require("node:fs");
const path = require("node:path");
const { before, test } = require("node:test");
const oniguruma = require("vscode-oniguruma");
const textmate = require("vscode-textmate");

const ROOT = path.join(__dirname, "..", "..", "..");
let grammar;

before(async () => {
  await oniguruma.loadWASM(fs.readFileSync(require.resolve("vscode-oniguruma/release/onig.wasm")));
  const file = path.join(__dirname, "..", require("../package.json").contributes.grammars[0].path);
  const registry = new textmate.Registry({
    onigLib: Promise.resolve(oniguruma),
    loadGrammar: async () => textmate.parseRawGrammar(fs.readFileSync(file, "utf8"), file),
  });
  grammar = await registry.loadGrammar("source.netfig");
});

/** Each token's text with its innermost scope. */
function scopes(text) {
  let state = textmate.INITIAL;
  return text.split("\n").flatMap((line) => {
    const { tokens, ruleStack } = grammar.tokenizeLine(line, state);
    state = ruleStack;
    return tokens.map((token) => [
      line.slice(token.startIndex, token.endIndex),
      token.scopes.at(-1).replace(/\.netfig$/, ""),
    ]);
  });
}

const CASES = {
  'source größe = torch("m.py:Net", input: [1, 3e-2])  # why': {
    source: "storage.type",
    größe: "entity.name.type",
    torch: "entity.name.function",
    "m.py:Net": "string.quoted.double",
    input: "variable.parameter",
    "3e-2": "constant.numeric",
    "# why": "comment.line.number-sign",
  },
  "view v = network | net2vis(width=3.3in, in: 1x3x8, legend: false)": {
    network: "variable.other",
    "|": "keyword.control.flow",
    width: "variable.parameter",
    "3.3in": "constant.numeric.quantity",
    in: "variable.parameter",
    "1x3x8": "constant.numeric.quantity",
    false: "constant.language",
  },
  "block B {\n  source as android -> relu * 2\n}": {
    source: "variable.other",
    as: "keyword.control",
    android: "variable.other",
    "->": "keyword.control.flow",
    "*": "keyword.operator",
  },
  'param t = "a # \\" ${depth + 1} $${b}"': {
    "a # ": "string.quoted.double",
    '\\"': "constant.character.escape",
    depth: "variable.other",
    "$${": "constant.character.escape",
  },
  "netfig 1; import 'a\\'; theme t = {}": {
    netfig: "keyword.other.version",
    import: "keyword.control.import",
    theme: "storage.type",
  },
  'param t = "never closed\nview v = a': { view: "storage.type" },
};

for (const [text, expected] of Object.entries(CASES)) {
  test(`highlights ${JSON.stringify(text)}`, () => {
    const found = Object.fromEntries(scopes(text));
    assert.deepEqual(Object.fromEntries(Object.keys(expected).map((word) => [word, found[word]])), expected);
  });
}

test("every word of every spec in the gallery has a scope", () => {
  const names = fs.readdirSync(path.join(ROOT, "specs"), { recursive: true }).filter((name) => name.endsWith(".nfig"));
  assert.ok(names.length);
  for (const name of names) {
    const tokens = scopes(fs.readFileSync(path.join(ROOT, "specs", name), "utf8"));
    const plain = tokens.filter(([text, scope]) => scope === "source" && /[^\s()[\]{}]/.test(text));
    assert.deepEqual(plain, [], name);
  }
});
