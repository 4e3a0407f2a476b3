// The page's own settings: light or dark, and the room that the editor has.

import {byId} from "./dom.js";
import {recall, remember} from "./storage.js";

const root = document.documentElement, systemDark = matchMedia("(prefers-color-scheme: dark)");
const systemTheme = () => (systemDark.matches ? "dark" : "light");

root.dataset.theme = recall("theme") ?? systemTheme();
systemDark.addEventListener("change", () => { root.dataset.theme = recall("theme") ?? systemTheme(); });
byId("theme").onclick = () => {
  root.dataset.theme = root.dataset.theme === "dark" ? "light" : "dark";
  // Switching back to the system's theme means following it again.
  remember("theme", root.dataset.theme === systemTheme() ? null : root.dataset.theme);
};

export function showEditor(visible) {
  byId("editor").hidden = byId("divider").hidden = !visible;
  byId("show-editor").setAttribute("aria-pressed", visible);
  remember("editor", visible);
}
showEditor(recall("editor") ?? true);
byId("show-editor").onclick = () => showEditor(byId("editor").hidden);

const divider = byId("divider");
let split;
function splitAt(percent) {
  split = Math.max(18, Math.min(75, percent));
  root.style.setProperty("--split", `${split}%`);
  divider.setAttribute("aria-valuenow", Math.round(split));
  remember("split", split);
}
splitAt(recall("split") ?? 38);
divider.onpointerdown = event => {
  event.preventDefault();
  divider.setPointerCapture(event.pointerId);
};
divider.onpointermove = event => {
  if (divider.hasPointerCapture(event.pointerId)) splitAt((100 * event.clientX) / innerWidth);
};
divider.onkeydown = event => splitAt(split + ({ArrowLeft: -2, ArrowRight: 2}[event.key] ?? 0));
