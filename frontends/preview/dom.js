// Making and finding elements. Text goes in as text nodes only, never as markup.

export const byId = id => document.getElementById(id);

export function element(tag, properties, ...children) {
  const node = Object.assign(document.createElement(tag), properties);
  node.append(...children.filter(Boolean));
  return node;
}

const notices = new Map();

/** Shows a line under the header, with a button for each action. With no text, takes it away. */
export function notice(name, text, actions = {}) {
  if (notices.get(name)?.firstChild.textContent === text) return;
  notices.get(name)?.remove();
  notices.delete(name);
  if (!text) return;
  const buttons = Object.entries(actions).map(([label, onclick]) => element("button", {onclick}, label));
  notices.set(name, element("div", {className: "notice", id: `notice-${name}`}, element("span", {}, text), ...buttons));
  byId("notices").append(notices.get(name));
}

export function passingNotice(name, text) {
  notice(name, text, {Dismiss: () => notice(name)});
}
