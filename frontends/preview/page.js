// Connects the editor and the stage to the server.

import {byId, element, notice, offerFile, passingNotice} from "./dom.js";
import {Draft} from "./draft.js";
import {editor} from "./editor.js";
import {handedDraft, showOffline} from "./offline.js";
import "./pointing.js";
import {reopenWarnings, showProblems} from "./problems.js";
import {currentPicture, post, session} from "./session.js";
import {showPicture} from "./stage.js";

// In milliseconds. Pictures follow the keys at once, but errors wait for a pause, as half a word is one.
const TYPING_PAUSE = 450;

let spec = new URLSearchParams(location.search).get("spec") ?? "";
let stream = null, draft = null, asleep = false, handed = handedDraft();
let figure = {pictures: [], problems: [], busy: true, seconds: 0}, lastKey = -Infinity, errorTimer;
const chosenViews = new Map();

function setStatus(state, text) {
  Object.assign(byId("status"), {textContent: text}).dataset.state = state;
}

function showView() {
  session.picture = figure.pictures.find(each => each.view === chosenViews.get(spec)) ?? figure.pictures[0];
  const picture = currentPicture(), failed = figure.problems.some(each => each.severity === "error");
  showPicture(picture, JSON.stringify([spec, picture?.view]));
  const tabs = figure.pictures.map(({view}) => {
    const onclick = () => {
      chosenViews.set(spec, view);
      showView();
      byId("views").querySelector("[aria-selected=true]").focus();
    };
    return element("button", {role: "tab", ariaSelected: String(view === picture.view), onclick}, view);
  });
  byId("views").replaceChildren(...tabs);
  const inches = points => Number((points / 72).toFixed(2));
  byId("size").textContent = picture ? `${inches(picture.width)} × ${inches(picture.height)} in` : "";
  byId("stale").hidden = !(picture?.stale && failed);
  byId("empty").textContent =
    picture ? ""
    : figure.busy ? "Drawing…"
    : failed ? "The picture comes once the errors are mended."
    : "This spec has no view, so there is nothing to draw.";
  for (const button of byId("downloads").children) {
    button.disabled = !picture;
    if (picture) button.hidden = !picture.formats.includes(button.value);
  }
}

function showFigure(next) {
  clearTimeout(errorTimer);
  const count = severity => next.problems.filter(each => each.severity === severity).length;
  const wait = lastKey + TYPING_PAUSE - performance.now();
  if (count("error") && wait > 0) {
    errorTimer = setTimeout(showFigure, wait, next);
    return;
  }
  figure = next;
  showView();
  showProblems(next.problems);
  const worst = ["error", "warning"].find(count);
  const time = next.seconds < 1 ? `${Math.round(next.seconds * 1000)} ms` : `${next.seconds.toFixed(1)} s`;
  if (next.busy) setStatus("busy", "Drawing…");
  else if (worst) setStatus(worst, `${count(worst)} ${worst}${count(worst) > 1 ? "s" : ""}`);
  else setStatus("good", `Drawn in ${time}`);
}

const EVENTS = {
  hello(data) {
    [session.tab, spec] = [data.tab, data.spec];
    history.replaceState(null, "", `?${new URLSearchParams({spec})}`);
    notice("offline");
    editor.highlightAs(spec);
    draft ??= new Draft(`${data.project}/${spec}`, spec, handed);
    [handed, draft.offline] = [null, false];
    draft.shelf.connect(data.tab);
  },
  specs(names) {
    const listed = names.includes(spec) ? names : [spec, ...names];
    byId("specs").replaceChildren(...listed.map(name => new Option(name, name, false, name === spec)));
    byId("specs").disabled = listed.length === 1;
  },
  kept(texts) {
    draft.shelf.stored = texts;
    draft.show();
  },
  file: file => draft.fileChanged(file),
  busy() {
    clearTimeout(errorTimer);
    setStatus("busy", "Drawing…");
  },
  figure: showFigure,
  sleep() {
    disconnect();
    asleep = true;
    setStatus("offline", "Paused");
    notice("offline", "This page is paused, because several newer ones are open.", {Resume: connect});
  },
};

function forgetTab() {
  session.tab = null;
  if (draft) draft.shelf.tab = null;
}

function disconnect() {
  clearTimeout(errorTimer);
  stream?.close();
  forgetTab();
}

function connect() {
  disconnect();
  asleep = false;
  stream = new EventSource(`events?${new URLSearchParams({spec})}`);
  for (const [name, handle] of Object.entries(EVENTS))
    stream.addEventListener(name, event => handle(JSON.parse(event.data)));
  stream.onerror = () => {
    forgetTab();
    if (!draft && spec && stream.readyState === EventSource.CLOSED) {
      passingNotice("missing", `There is no spec ${spec} in this project.`);
      return open("");
    }
    setStatus("offline", "Not connected");
    if (draft) draft.offline = true;
    showOffline(draft);
  };
}

async function open(name) {
  await draft?.shelf.queue;
  if (draft && !draft.shelf.isSafe && !confirm("The unsaved text cannot be kept. Leave it?")) {
    byId("specs").value = spec;
    return;
  }
  if (draft) draft.closed = true;
  [spec, draft, figure] = [name, null, {pictures: [], problems: [], busy: true, seconds: 0}];
  editor.lock();
  reopenWarnings();
  for (const each of ["conflict", "aside", "save", "edit"]) notice(each);
  showFigure(figure);
  connect();
}

async function download(button) {
  const {view, stem} = currentPicture(), format = button.value;
  button.disabled = true;
  notice("download");
  try {
    const reply = await post("download", {view, format});
    offerFile(await reply.blob(), `${stem}.${format}`);
    passingNotice("download", JSON.parse(reply.headers.get("Netfig-Warnings")).join(". "));
  } catch (problem) {
    passingNotice("download", `There is no ${format.toUpperCase()}: ${problem.message}.`);
  } finally {
    button.disabled = !currentPicture();
  }
}

editor.onInput(() => {
  lastKey = performance.now();
  draft?.update();
});
byId("specs").onchange = event => open(event.target.value);
byId("save").onclick = () => draft?.save();
byId("revert").onclick = () => draft?.revert();
for (const button of byId("downloads").children) button.onclick = () => download(button);
addEventListener("keydown", event => {
  if (!(event.ctrlKey || event.metaKey) || event.key.toLowerCase() !== "s") return;
  event.preventDefault();
  draft?.save();
});
addEventListener("beforeunload", event => {
  if (draft && draft.unsaved !== null) event.preventDefault();
});
addEventListener("focus", () => asleep && connect());
open(spec);
