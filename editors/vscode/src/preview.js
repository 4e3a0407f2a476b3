// The figure beside a spec. The server draws it from the buffers, so nothing needs to be saved.

const crypto = require("node:crypto");
const path = require("node:path");
const vscode = require("vscode");
const { Pointing, show } = require("./pointing");

/** Milliseconds in which keystrokes are gathered into one drawing. */
const PAUSE = 150;
/** After this many milliseconds an edit stops the drawing before it, since a model may hang. */
const PATIENCE = 15000;

/**
 * @typedef {{view: string, svg: string, description: string, stale?: boolean}} Figure
 * @typedef {{severity: string, text: string, uri?: string | null, line?: number | null}} Message
 * @typedef {{figures: Figure[], views: string[], messages: Message[], reads: string[]}} Drawing
 */

class Preview {
  /**
   * @param {vscode.Uri} uri
   * @param {import("./connection").Connection} connection
   * @param {vscode.Uri} media
   */
  constructor(uri, connection, media) {
    this.uri = uri;
    this.connection = connection;
    this.pointing = new Pointing(uri, connection);
    /** @type {Set<string>} */
    this.reads = new Set();
    /** @type {{figures: Figure[], messages: Message[]}} */
    this.shown = { figures: [], messages: [] };
    /** @type {{source: vscode.CancellationTokenSource, since: number} | undefined} */
    this.running = undefined;
    this.wanted = this.closed = false;
    this.panel = vscode.window.createWebviewPanel(
      "netfig.preview",
      `Preview ${path.posix.basename(uri.path)}`,
      { viewColumn: vscode.ViewColumn.Beside, preserveFocus: true },
      { enableScripts: true, enableForms: true, localResourceRoots: [media] },
    );
    const disk = vscode.workspace.createFileSystemWatcher("**/*");
    const listeners = [
      disk,
      disk.onDidChange((file) => this.saved(file)),
      disk.onDidCreate((file) => this.saved(file)),
      disk.onDidDelete((file) => this.saved(file)),
      // The watcher sees only the workspace's folders.
      vscode.workspace.onDidSaveTextDocument((document) => this.saved(document.uri)),
      vscode.workspace.onDidCloseTextDocument((document) => this.edited(document.uri)),
      vscode.workspace.onDidChangeTextDocument((event) => event.contentChanges.length && this.edited(event.document.uri)),
      this.panel.webview.onDidReceiveMessage((message) => this.receive(message)),
    ];
    this.panel.onDidDispose(() => {
      this.closed = true;
      clearTimeout(this.timer);
      this.running?.source.cancel();
      listeners.forEach((listener) => listener.dispose());
    });
    this.panel.webview.html = page(this.panel.webview, media);
    this.redraw();
  }

  /** @param {vscode.Uri} file */
  edited(file) {
    if (file.toString() !== this.uri.toString() && !this.reads.has(file.toString())) return;
    if (this.running && Date.now() - this.running.since > PATIENCE) this.running.source.cancel();
    this.soon();
  }

  /** @param {vscode.Uri} file */
  saved(file) {
    // A model that hangs has not yet said which files it reads.
    if (this.running && file.path.endsWith(".py")) {
      this.running.source.cancel();
      this.soon();
    }
    this.edited(file);
  }

  soon() {
    clearTimeout(this.timer);
    this.timer = setTimeout(() => this.redraw(), PAUSE);
  }

  /** One drawing at a time, and after it one more if anything has changed meanwhile. */
  async redraw() {
    this.wanted = true;
    while (this.wanted && !this.running && !this.closed) {
      const source = new vscode.CancellationTokenSource();
      this.wanted = false;
      this.running = { source, since: Date.now() };
      this.post();
      try {
        const client = await this.connection.client();
        this.take(await client.sendRequest("netfig/draw", { uri: this.uri.toString() }, source.token));
      } catch (problem) {
        const text = problem instanceof Error ? problem.message : String(problem);
        const failed = { figures: [], views: [], messages: [{ severity: "error", text }], reads: [] };
        if (!source.token.isCancellationRequested) this.take(failed);
      }
      this.running = undefined;
      source.dispose();
      this.post();
    }
  }

  /** A view that failed keeps its last picture. @param {Drawing} drawing */
  take({ figures, views, messages, reads }) {
    const old = this.shown.figures.map((figure) => ({ ...figure, stale: true }));
    const broken = !views.length && messages.some((message) => message.severity === "error");
    const latest = views.flatMap((view) => [...figures, ...old].find((figure) => figure.view === view) ?? []);
    this.shown = { figures: broken ? old : latest, messages };
    // Python and VS Code escape different characters in a URI.
    const files = reads.map((uri) => vscode.Uri.parse(uri).toString());
    this.reads = new Set(broken ? [...this.reads, ...files] : files);
  }

  post() {
    if (!this.closed) this.panel.webview.postMessage({ ...this.shown, busy: Boolean(this.running) });
  }

  /** @param {{ready?: true, reveal?: number, call?: import("./pointing").Call}} message */
  async receive({ ready, reveal, call }) {
    if (call) {
      const reply = await this.pointing.answer(call);
      if (!this.closed) this.panel.webview.postMessage({ answers: call.id, reply });
    }
    // The page loads anew whenever its tab comes back into view.
    if (ready) this.post();
    const message = reveal === undefined ? undefined : this.shown.messages[reveal];
    if (!message?.uri) return;
    const named = vscode.Uri.parse(message.uri);
    // The server knows an untitled buffer under a name of its own making.
    const untitled = this.uri.scheme === "untitled" && path.posix.basename(named.path).startsWith("untitled-");
    await show(untitled ? this.uri : named, message.line ?? 0);
  }
}

/** @param {vscode.Webview} webview @param {vscode.Uri} media */
function page(webview, media) {
  const nonce = crypto.randomBytes(16).toString("hex");
  /** @param {string} name */
  const address = (name) => webview.asWebviewUri(vscode.Uri.joinPath(media, name));
  const policy = `default-src 'none'; img-src data:; style-src ${webview.cspSource}; script-src 'nonce-${nonce}'`;
  return `<!DOCTYPE html>
<html lang="en">
<head>
<meta charset="utf-8">
<meta http-equiv="Content-Security-Policy" content="${policy}">
<link rel="stylesheet" href="${address("preview.css")}">
<title>netfig preview</title>
</head>
<body>
<nav>
<button id="out" aria-label="Zoom out">−</button>
<button id="in" aria-label="Zoom in">+</button>
<button id="fit">Fit</button>
<button id="actual">Actual size</button>
<span id="status" role="status"></span>
</nav>
<section id="messages" aria-live="polite"></section>
<main id="figures"></main>
<script nonce="${nonce}" src="${address("preview.js")}"></script>
</body>
</html>`;
}

module.exports = { Preview };
