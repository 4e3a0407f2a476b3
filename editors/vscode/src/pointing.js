// The editor's side of the menu at a glyph. An edit is a workspace edit, so the editor's own undo takes it back.

const vscode = require("vscode");

/**
 * @typedef {{id: number, question?: object, line?: number, undo?: true}} Call
 * @typedef {{uri: string, line: number}} Line
 * @typedef {{line: number, character: number}} Position
 * @typedef {{range: {start: Position, end: Position}, newText: string}} Edit
 */

class Pointing {
  /** @param {vscode.Uri} uri @param {import("./connection").Connection} connection */
  constructor(uri, connection) {
    this.uri = uri;
    this.connection = connection;
    /** Those of the last menu. The page names one by its index, and never gives a path. @type {Line[]} */
    this.lines = [];
    /** The document's version after the last edit. @type {number | undefined} */
    this.edited = undefined;
  }

  /** @param {Call} call @returns {Promise<object>} */
  async answer({ question, line, undo }) {
    try {
      if (question) return await this.ask(question);
      const wanted = this.lines[line ?? -1];
      if (wanted) await show(vscode.Uri.parse(wanted.uri), wanted.line - 1);
      if (undo) await this.undo();
      return {};
    } catch (problem) {
      return { refused: problem instanceof Error ? problem.message : String(problem) };
    }
  }

  /** @param {object} question */
  async ask(question) {
    const document = await vscode.workspace.openTextDocument(this.uri);
    const client = await this.connection.client();
    const asked = { uri: this.uri.toString(), question: JSON.stringify(question) };
    /** @type {{lines?: Line[], edits?: Edit[], version?: number}} */
    const reply = await client.sendRequest("netfig/point", asked);
    if (reply.lines) {
      this.lines = reply.lines;
      return { ...reply, lines: reply.lines.map((line, index) => ({ ...line, index, opens: true })) };
    }
    if (!reply.edits) return reply;
    if (reply.version !== document.version) throw new Error("its text changed meanwhile");
    const edit = new vscode.WorkspaceEdit();
    for (const { range, newText } of reply.edits) {
      const { start, end } = range;
      edit.replace(this.uri, new vscode.Range(start.line, start.character, end.line, end.character), newText);
    }
    if (!(await vscode.workspace.applyEdit(edit))) throw new Error("the editor did not take the edit");
    this.edited = document.version;
    return {};
  }

  async undo() {
    const document = await vscode.workspace.openTextDocument(this.uri);
    if (document.version !== this.edited) throw new Error("The text has changed since. Use Undo in its editor.");
    // The command acts on the editor that has the focus.
    await show(this.uri);
    await vscode.commands.executeCommand("undo");
  }
}

/** In the column that shows the file already. @param {vscode.Uri} uri @param {number} [line] From 0. */
async function show(uri, line) {
  const editor = vscode.window.visibleTextEditors.find((each) => each.document.uri.toString() === uri.toString());
  await vscode.window.showTextDocument(uri, {
    selection: line === undefined ? undefined : new vscode.Range(line, 0, line, 0),
    viewColumn: editor?.viewColumn ?? vscode.ViewColumn.One,
  });
}

module.exports = { Pointing, show };
