// Making and finding elements. Text goes in as text nodes only, never as markup.

export const byId = id => document.getElementById(id);

export function element(tag, properties, ...children) {
  const node = Object.assign(document.createElement(tag), properties);
  node.append(...children.filter(Boolean));
  return node;
}

/** Whether a key is meant for text that is being typed, or for a list or a menu. */
export function isField(event) {
  const [target] = event.composedPath();
  return Boolean(target.isContentEditable || target.closest?.("input, textarea, select, dialog, [role=menu], .cm-editor"));
}

export function offerFile(blob, name) {
  const href = URL.createObjectURL(blob);
  element("a", {href, download: name}).click();
  setTimeout(() => URL.revokeObjectURL(href), 60_000);
}

const notices = new Map();

/** Shows a line under the header, with a button for each action, and gives its element. With no text, takes it away. */
export function notice(name, text, actions = {}) {
  if (notices.get(name)?.firstChild.textContent === text) return notices.get(name);
  notices.get(name)?.remove();
  notices.delete(name);
  if (!text) return undefined;
  const buttons = Object.entries(actions).map(([label, onclick]) => element("button", {onclick}, label));
  notices.set(name, element("div", {className: "notice", id: `notice-${name}`}, element("span", {}, text), ...buttons));
  byId("notices").append(notices.get(name));
  return notices.get(name);
}

export function passingNotice(name, text) {
  notice(name, text, {Dismiss: () => notice(name)});
}
