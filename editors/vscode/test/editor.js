// A stand-in for the parts of VS Code that the extension uses, and for its language client. The server is real.

const { spawn } = require("node:child_process");
const { once } = require("node:events");
const Module = require("node:module");
const path = require("node:path");
const { fileURLToPath, pathToFileURL } = require("node:url");
const rpc = require("vscode-jsonrpc/node");

class Uri {
  constructor(file) {
    Object.assign(this, { scheme: "file", fsPath: file, path: file });
  }
  toString() {
    return pathToFileURL(this.fsPath).href;
  }
  static parse = (text) => new Uri(fileURLToPath(text));
  static joinPath = (base, name) => new Uri(path.join(base.fsPath, name));
}

/** Loads the extension into a new editor with one folder open. */
async function openEditor({ folder, trusted, user, workspace }) {
  const editor = { commands: {}, context: {}, errors: [], started: [], panels: [], revealed: [] };
  const emitters = {};
  const emitter = (name) => (emitters[name] ??= new rpc.Emitter());
  const events = (...names) => Object.fromEntries(names.map((name) => [name, emitter(name).event]));
  const documents = [];
  const documentAt = (uri) => documents.find((document) => document.uri.fsPath === uri.fsPath);
  let focused;

  const vscode = {
    Uri,
    Range: class {
      constructor(line, character, endLine, endCharacter) {
        Object.assign(this, { line, character, endLine, endCharacter });
      }
    },
    WorkspaceEdit: class {
      changes = [];
      replace(uri, range, text) {
        this.changes.push({ uri, range, text });
      }
    },
    CancellationTokenSource: rpc.CancellationTokenSource,
    ViewColumn: { One: 1, Beside: -2 },
    commands: {
      registerCommand: (name, run) => ((editor.commands[name] = run), { dispose() {} }),
      executeCommand(name, key, value) {
        if (name === "setContext") editor.context[key] = value;
        if (name === "undo") editor.type(focused, focused.earlier.pop());
      },
    },
    window: {
      visibleTextEditors: [],
      createOutputChannel: () => ({ appendLine() {}, dispose() {} }),
      showErrorMessage: async (text) => void editor.errors.push(text),
      async showTextDocument(uri, { selection }) {
        focused = documentAt(uri);
        if (selection) editor.revealed.push([uri.fsPath, selection.line]);
      },
      createWebviewPanel() {
        const [closing, receiving] = [new rpc.Emitter(), new rpc.Emitter()];
        const panel = {
          onDidDispose: closing.event,
          dispose: () => closing.fire(),
          reveal() {},
          send: (message) => receiving.fire(message),
          /** As the page's script calls the extension. */
          call: (call) => new Promise((resolve) => ((panel.answered = resolve), panel.send({ call: { id: 1, ...call } }))),
          webview: {
            asWebviewUri: (uri) => uri,
            onDidReceiveMessage: receiving.event,
            postMessage: (message) => (message.answers ? panel.answered(message.reply) : (panel.shown = message)),
          },
        };
        editor.panels.push(panel);
        return panel;
      },
    },
    workspace: {
      isTrusted: trusted,
      workspaceFolders: [{ uri: new Uri(folder) }],
      textDocuments: documents,
      // Unlike VS Code, this hands out the workspace's value without trust too: the extension must not take it.
      getConfiguration: () => ({ get: () => workspace ?? user, inspect: () => ({ globalValue: user }) }),
      openTextDocument: async (uri) => documentAt(uri),
      async applyEdit({ changes }) {
        const document = documentAt(changes[0].uri);
        const lines = document.text.split(/(?<=\n)/);
        const offset = (line, character) => lines.slice(0, line).join("").length + character;
        const replaced = (whole, { range, text }) =>
          whole.slice(0, offset(range.line, range.character)) + text + whole.slice(offset(range.endLine, range.endCharacter));
        editor.applied = changes.map(({ text }) => text);
        document.earlier.push(document.text);
        editor.type(document, changes.reduceRight(replaced, document.text));
        return true;
      },
      createFileSystemWatcher: () => ({ ...events("onDidChange", "onDidCreate", "onDidDelete"), dispose() {} }),
      ...events("onDidOpenTextDocument", "onDidChangeTextDocument", "onDidSaveTextDocument"),
      ...events("onDidCloseTextDocument", "onDidGrantWorkspaceTrust", "onDidChangeConfiguration"),
    },
  };

  class LanguageClient {
    constructor(name, { command, args, options }, { initializationOptions }) {
      editor.started.push({ command, cwd: options.cwd });
      this.options = initializationOptions;
      this.process = spawn(command, args, { ...options, stdio: ["pipe", "pipe", "inherit"] });
      this.line = rpc.createMessageConnection(this.process.stdout, this.process.stdin);
      this.sendRequest = this.line.sendRequest;
      this.onNotification = this.line.onNotification;
    }
    async start() {
      this.line.listen();
      await this.sendRequest("initialize", { processId: null, capabilities: {}, initializationOptions: this.options });
      const item = ({ uri, languageId, text, version }) => ({ uri: uri.toString(), languageId, text, version });
      const open = (document) => this.line.sendNotification("textDocument/didOpen", { textDocument: item(document) });
      const change = ({ document, contentChanges }) =>
        this.line.sendNotification("textDocument/didChange", { textDocument: item(document), contentChanges });
      documents.forEach(open);
      this.listeners = [vscode.workspace.onDidOpenTextDocument(open), vscode.workspace.onDidChangeTextDocument(change)];
    }
    async dispose() {
      this.listeners.forEach((listener) => listener.dispose());
      await this.sendRequest("shutdown");
      const ended = once(this.process, "exit");
      await this.line.sendNotification("exit");
      await ended;
      this.line.dispose();
    }
  }

  const [load, source] = [Module._load, path.join(__dirname, "..", "src")];
  const modules = { vscode, "vscode-languageclient/node": { LanguageClient } };
  Object.keys(require.cache).forEach((file) => file.startsWith(source) && delete require.cache[file]);
  Module._load = (name, ...rest) => modules[name] ?? load(name, ...rest);
  const extension = require("../src/extension");
  Module._load = load;
  const home = path.dirname(source);
  const context = { subscriptions: [], extensionPath: home, extensionUri: new Uri(home) };
  await extension.activate(context);

  return Object.assign(editor, {
    open(name, text) {
      const languageId = name.endsWith(".nfig") ? "netfig" : "yaml";
      documents.push({ uri: new Uri(path.join(folder, name)), languageId, text, version: 1, earlier: [] });
      emitter("onDidOpenTextDocument").fire(documents.at(-1));
      return documents.at(-1);
    },
    type(document, text) {
      document.version++;
      emitter("onDidChangeTextDocument").fire({ document: Object.assign(document, { text }), contentChanges: [{ text }] });
    },
    changeOnDisk: (name) => emitter("onDidChange").fire(new Uri(path.join(folder, name))),
    trust() {
      vscode.workspace.isTrusted = true;
      emitter("onDidGrantWorkspaceTrust").fire();
    },
    async close() {
      context.subscriptions.forEach((each) => each.dispose());
      await extension.deactivate();
    },
  });
}

module.exports = { openEditor };
