// What a page says once its server has stopped, and how its text gets to the next one.

import {element, notice, offerFile} from "./dom.js";

const ADDRESS = /^http:\/\/(127\.0\.0\.1|localhost|\[::1\])(:\d{1,5})?\/[0-9a-f]{32}(?![^/?#])/;

/** The draft that the page of a stopped preview has passed on, if this page was opened so. */
export function handedDraft() {
  try {
    const {key, text, base, id} = JSON.parse(new URLSearchParams(location.hash.slice(1)).get("draft"));
    return typeof text === "string" ? {key, text, base, id} : null;
  } catch {
    return null;
  }
}

function handOver(draft, field) {
  const address = field.value.trim().match(ADDRESS)?.[0];
  field.setCustomValidity(address ? "" : "Paste the whole address that netfig preview printed.");
  if (!field.reportValidity()) return;
  // A browser sends no server what follows the #.
  const handed = JSON.stringify({key: draft.key, text: draft.unsaved, base: draft.base, id: draft.shelf.id});
  open(`${address}/?${new URLSearchParams({spec: draft.name})}#${new URLSearchParams({draft: handed})}`, "_blank", "noopener");
}

export function showOffline(draft) {
  const stopped = "The preview has stopped.", again = `${stopped} Start it again and open its new address.`;
  if (!draft?.file || draft.unsaved === null) return notice("offline", again);
  if (draft.shelf.isKept) return notice("offline", `${again} Your unsaved text is kept, and will be there.`);
  const said = `${stopped} Only this page has your latest text. Start it again, and paste its new address here:`;
  const row = notice("offline", said, {
    "Take the text there": () => handOver(draft, row.querySelector("input")),
    "Download the text": () => offerFile(new Blob([draft.unsaved]), draft.name.split("/").pop()),
  });
  if (row.querySelector("input")) return;
  const onkeydown = event => event.key === "Enter" && handOver(draft, event.target);
  row.firstChild.after(element("input", {type: "url", ariaLabel: "The new address", onkeydown}));
}
