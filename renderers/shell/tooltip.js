// Facts beside the pointer or the focus.
const tip = {
  box: document.getElementById("tip"),
  // Gives the facts for a place that has no element of its own, or nothing to use the nearest `data-tip`.
  source: null,
  // `content` is text, whose first line is its heading, or a list of elements.
  show(content, x, y) {
    const {box} = this;
    box.hidden = false;
    box.classList.toggle("words", typeof content === "string");
    box.replaceChildren(...[content].flat());
    box.style.left = box.style.top = 0;
    const below = y + 14 + box.offsetHeight < innerHeight;
    box.style.left = `${Math.max(0, Math.min(x + 14, innerWidth - box.offsetWidth - 8))}px`;
    box.style.top = `${below ? y + 14 : Math.max(0, y - 14 - box.offsetHeight)}px`;
  },
  hide() {
    this.box.hidden = true;
  },
};

// The browser's own tooltips come late, and would lie on top of ours.
function takeTitles(root) {
  for (const title of root.querySelectorAll("title")) {
    if (!title.parentNode.matches("svg")) title.parentNode.dataset.tip = title.textContent;
    title.remove();
  }
  return root;
}

function showTipsOf(svg) {
  let lit = null;
  function point(target, words, x, y) {
    lit?.classList.remove("lit");
    lit = target;
    lit?.classList.add("lit");
    if (words) tip.show(words, x, y);
    else tip.hide();
  }
  for (const name of ["pointermove", "pointerdown"]) {
    svg.addEventListener(name, e => {
      const target = e.target.closest("[data-tip]");
      point(target, tip.source?.(e) ?? target?.dataset.tip, e.clientX, e.clientY);
    });
  }
  svg.addEventListener("pointerleave", e => e.pointerType === "touch" || point(null));
  svg.addEventListener("pointercancel", () => point(null));
  // On the stage, since Chromium lets Tab stop at an SVG element that listens for the focus.
  stage.addEventListener("focusin", ({target}) => {
    if (target === stage || !target.matches(":focus-visible")) return;
    const owner = target.closest("[data-tip]") ?? target.querySelector("[data-tip]");
    requestAnimationFrame(() => {
      const {left, bottom} = target.getBoundingClientRect();
      if (document.activeElement === target) point(owner, owner?.dataset.tip, left, bottom - 10);
    });
  });
  stage.addEventListener("focusout", () => point(null));
}
addEventListener("pointerdown", e => stage.contains(e.target) || tip.hide());
addEventListener("keydown", e => e.key === "Escape" && tip.hide());
