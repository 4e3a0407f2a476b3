// Chooses the netfig program. In a workspace that is not trusted, nothing in the workspace has a say.

const fs = require("node:fs");
const os = require("node:os");
const path = require("node:path");

const WINDOWS = process.platform === "win32";
const ENVIRONMENTS = [".venv", "venv"];

/**
 * @param {object} where
 * @param {string} where.setting The value of `netfig.path` that may count.
 * @param {string[]} where.folders The workspace's folders.
 * @param {boolean} where.trusted
 * @param {string} where.searchPath The value of PATH.
 * @returns {string} An absolute path, so that the system does no search of its own. Throws if there is none.
 */
function findExecutable({ setting, folders, trusted, searchPath }) {
  const named = setting.trim().replace(/^~(?=[\\/])/, () => os.homedir());
  if (path.isAbsolute(named)) {
    return first([named], `netfig.path is '${setting}', and there is no such program.`);
  }
  if (/[\\/]/.test(named)) {
    if (!trusted) {
      throw new Error(`netfig.path is '${setting}', which is in a workspace that is not trusted.`);
    }
    const relative = named.replace(/^\$\{workspaceFolder\}/, ".");
    const files = folders.map((folder) => path.resolve(folder, relative));
    return first(files, `netfig.path is '${setting}', and the workspace has no such program.`);
  }
  const own = folders.flatMap((folder) =>
    ENVIRONMENTS.map((name) => path.join(folder, name, WINDOWS ? "Scripts" : "bin")),
  );
  // An activated environment or a "." on PATH would lead back into the workspace.
  const system = searchPath
    .split(path.delimiter)
    .filter((entry) => path.isAbsolute(entry) && (trusted || !folders.some((folder) => holds(folder, entry))));
  const files = [...(trusted && !named ? own : []), ...system].map((folder) => path.join(folder, named || "netfig"));
  const advice = trusted ? "Install it" : "Trust the workspace to use its environment";
  return first(files, `The ${named || "netfig"} program was not found. ${advice}, or set netfig.path.`);
}

/** @param {string[]} files @param {string} otherwise */
function first(files, otherwise) {
  const found = files.flatMap((file) => (WINDOWS ? [`${file}.exe`, file] : [file])).find(isProgram);
  if (!found) throw new Error(otherwise);
  return found;
}

/** @param {string} file */
function isProgram(file) {
  try {
    fs.accessSync(file, fs.constants.X_OK);
    return fs.statSync(file).isFile();
  } catch {
    return false;
  }
}

/** @param {string} folder @param {string} entry */
function holds(folder, entry) {
  /** @param {string} file */
  const real = (file) => (fs.existsSync(file) ? fs.realpathSync(file) : file);
  return [path.relative(folder, entry), path.relative(real(folder), real(entry))].some(
    (way) => way.split(path.sep)[0] !== ".." && !path.isAbsolute(way),
  );
}

module.exports = { findExecutable };
