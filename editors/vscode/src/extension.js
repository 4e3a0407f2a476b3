const vscode = require("vscode");
const { Connection } = require("./connection");
const { Preview } = require("./preview");

/** @type {Connection | undefined} */
let active;

/** @param {vscode.ExtensionContext} context */
async function activate(context) {
  const connection = (active = new Connection(context.extensionPath));
  /** @type {Map<string, Preview>} */
  const previews = new Map();
  let told = false;

  async function connect(asked = false) {
    try {
      await connection.client();
    } catch (problem) {
      const text = problem instanceof Error ? problem.message : String(problem);
      connection.log.appendLine(text);
      // Any YAML file activates the extension, also in projects that have nothing to do with netfig.
      const needed = vscode.workspace.textDocuments.some((document) => document.languageId === "netfig");
      if (!asked && (told || !needed)) return;
      told = true;
      vscode.window.showErrorMessage(text, "Open Settings").then((choice) => {
        if (choice) vscode.commands.executeCommand("workbench.action.openSettings", "netfig.path");
      });
    }
  }

  async function restart(asked = false) {
    told = false;
    await connection.stop();
    await connect(asked);
    previews.forEach((preview) => preview.redraw());
  }

  /** @param {unknown} target The title bar's button gives the file. */
  async function openPreview(target) {
    const uri = target instanceof vscode.Uri ? target : vscode.window.activeTextEditor?.document.uri;
    const document = uri && (await vscode.workspace.openTextDocument(uri));
    if (!document || !["netfig", "yaml"].includes(document.languageId)) {
      vscode.window.showInformationMessage("Open a .nfig or YAML spec to preview it.");
      return;
    }
    const key = document.uri.toString();
    if (previews.has(key)) return previews.get(key)?.panel.reveal(undefined, true);
    const preview = new Preview(document.uri, connection, vscode.Uri.joinPath(context.extensionUri, "dist", "media"));
    previews.set(key, preview);
    preview.panel.onDidDispose(() => previews.delete(key));
  }

  context.subscriptions.push(
    connection.log,
    { dispose: () => previews.forEach((preview) => preview.panel.dispose()) },
    vscode.commands.registerCommand("netfig.preview", openPreview),
    vscode.commands.registerCommand("netfig.restart", () => restart(true)),
    vscode.workspace.onDidGrantWorkspaceTrust(() => restart()),
    vscode.workspace.onDidChangeConfiguration((event) => event.affectsConfiguration("netfig.path") && restart()),
    vscode.workspace.onDidOpenTextDocument((document) => document.languageId === "netfig" && connect()),
  );
  await connect();
}

function deactivate() {
  return active?.stop();
}

module.exports = { activate, deactivate };
