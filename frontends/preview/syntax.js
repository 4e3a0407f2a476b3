// The colours of both spellings. Each line is read alone, so a string that is left open colours no other.

import {HighlightStyle, StreamLanguage, syntaxHighlighting, tags} from "./codemirror.js";

const NAME = String.raw`[\p{L}_][\p{L}\p{N}_]*(?:\.[\p{L}\p{N}_]+)*`;
const CONSTANT = String.raw`(?:true|false|null|True|False|None)(?![\w.])|\.?\d[\w.]*(?:(?<=e)[-+]\d+)?`;
const QUOTED = String.raw`"(?:[^"\\]|\\.)*"?`;

// The first rule that matches wins.
const DSL = [
  ["comment", "#.*"],
  ["string", `${QUOTED}|'[^']*'?`],
  // The word that opens a statement is an ordinary name anywhere else.
  ["keyword", String.raw`(?<=(?:^|;)\s*)(?:param|theme|block|network|source|analysis|view|import|netfig)(?=\s+[\p{L}\w"'])`],
  ["propertyName", String.raw`${NAME}(?=\s*:)`],
  ["keyword", String.raw`(?:and|as|else|for|if|in|not|or)(?![\p{L}\w.])`],
  ["number", CONSTANT],
  ["typeName", String.raw`${NAME}(?=\s*\()`],
  ["operator", String.raw`->|\|`],
  [null, NAME],
];
const YAML = [
  ["comment", String.raw`(?<!\S)#.*`],
  ["string", `${QUOTED}|(?<![\\p{L}\\w])'[^']*'?`],
  ["keyword", `^${NAME}(?=:)`],
  ["propertyName", String.raw`${NAME}(?=\s*:(?:\s|$))`],
  ["number", CONSTANT],
  ["typeName", String.raw`${NAME}(?=\()|(?<=\btype: +)${NAME}`],
  ["operator", String.raw`->|\|`],
  [null, NAME],
];

function language(rules) {
  const patterns = rules.map(([style, source]) => [style, new RegExp(source, "uy")]);
  return StreamLanguage.define({
    languageData: {commentTokens: {line: "#"}},
    token(stream) {
      // `stream.match` would hide the start of the line from a pattern that looks behind.
      for (const [style, pattern] of patterns) {
        pattern.lastIndex = stream.pos;
        if (!pattern.test(stream.string)) continue;
        stream.pos = pattern.lastIndex;
        return style;
      }
      stream.next();
      return null;
    },
  });
}

const CLASSES = {
  comment: "comment", string: "string", keyword: "keyword", propertyName: "key",
  number: "number", typeName: "call", operator: "flow",
};
const colours = HighlightStyle.define(Object.entries(CLASSES).map(([tag, name]) => ({tag: tags[tag], class: name})));

export const syntaxOf = file => [language(/\.(ya?ml|json)$/i.test(file) ? YAML : DSL), syntaxHighlighting(colours)];
