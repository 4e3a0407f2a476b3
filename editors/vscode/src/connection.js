// Starts and stops `netfig lsp`.

const vscode = require("vscode");
const { LanguageClient } = require("vscode-languageclient/node");
const { findExecutable } = require("./executable");

const DOCUMENTS = ["netfig", "yaml"].flatMap((language) =>
  ["file", "untitled"].map((scheme) => ({ language, scheme })),
);

class Connection {
  /** @param {string} home A folder that is outside every workspace. */
  constructor(home) {
    this.home = home;
    this.log = vscode.window.createOutputChannel("netfig");
    /** @type {Promise<LanguageClient> | undefined} */
    this.starting = undefined;
  }

  /** The running client. It rejects with a message for the user. */
  client() {
    if (!this.starting) {
      const starting = (this.starting = this.start());
      // The next use looks again, since netfig may have been installed by then.
      starting.catch(() => this.starting === starting && (this.starting = undefined));
    }
    return this.starting;
  }

  async start() {
    const trusted = vscode.workspace.isTrusted;
    const folders = (vscode.workspace.workspaceFolders ?? []).map((folder) => folder.uri.fsPath);
    const settings = vscode.workspace.getConfiguration("netfig");
    const setting = String((trusted ? settings.get("path") : settings.inspect("path")?.globalValue) ?? "");
    const command = findExecutable({ setting, folders, trusted, searchPath: process.env.PATH ?? "" });
    this.log.appendLine(`Starting ${command} lsp`);
    const client = new LanguageClient(
      "netfig",
      // With a "." on PYTHONPATH, Python would import from the working folder.
      { command, args: ["lsp"], options: { cwd: (trusted && folders[0]) || this.home } },
      {
        documentSelector: DOCUMENTS,
        initializationOptions: { trusted, announceSpecs: true },
        outputChannel: this.log,
      },
    );
    client.onNotification("netfig/specs", (/** @type {{uris: string[]}} */ { uris }) => {
      const paths = uris.map((uri) => vscode.Uri.parse(uri)).flatMap((uri) => [uri.fsPath, uri.path]);
      // The preview's button shows on these, and not on every YAML file.
      vscode.commands.executeCommand("setContext", "netfig.specs", paths);
    });
    await client.start();
    return client;
  }

  async stop() {
    const starting = this.starting;
    this.starting = undefined;
    try {
      await (await starting)?.dispose();
    } catch (problem) {
      this.log.appendLine(String(problem));
    }
  }
}

module.exports = { Connection };
