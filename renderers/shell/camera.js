// Zoom makes the figure larger and the stage scrolls it, so scroll bars, swipes and Tab work as in any page.
const MARGIN = 12,
  STEP = 1.5,
  PAN = 60;
// Pixels for one point. At the first, text of 6 pt is 9 px high.
const LEGIBLE = 1.5,
  LARGEST = 40;

const camera = {
  scale: 1,
  // Whether a plain wheel zooms, a mouse drags the figure, and a double click fits it.
  wheelZooms: !embedded,
  panning: true,
  doubleClickFits: true,
  // How the scale follows the stage's size: "start", "whole", or null once the reader has zoomed.
  following: "start",
  // The most pixels for one point that fitting gives.
  most: Infinity,
  // For a figure that grows downwards: the height that fitting makes room for. The rest scrolls.
  fittedHeight: null,

  get svg() {
    return stage.querySelector("svg");
  },
  get size() {
    return this.svg.viewBox.baseVal;
  },

  whole(height = this.size.height) {
    const room = stage.getBoundingClientRect(),
      margin = narrow() ? 0 : 2 * MARGIN;
    const scale = Math.min(
      (room.width - margin) / this.size.width,
      (room.height - margin) / height,
      this.most,
    );
    return Math.max(scale, 1e-3);
  },
  apply() {
    if (this.following === "whole") this.scale = this.whole();
    if (this.following === "start") {
      this.scale = Math.max(this.whole(this.fittedHeight ?? undefined), narrow() || embedded ? LEGIBLE : 0);
    }
    const {width, height} = this.size;
    stage.style.setProperty("--width", `${Math.floor(width * this.scale * 64) / 64}px`);
    stage.style.setProperty("--height", `${Math.floor(height * this.scale * 64) / 64}px`);
    stage.classList.toggle("tall", this.fittedHeight != null);
    const overflows = stage.scrollWidth > stage.clientWidth || stage.scrollHeight > stage.clientHeight;
    stage.classList.toggle("movable", this.panning && overflows);
    stage.dispatchEvent(new Event("camera"));
  },
  fit() {
    this.following = "whole";
    this.apply();
  },
  // The place in the figure under `centre`, a point of the window, stays under it.
  zoom(factor, centre) {
    const room = stage.getBoundingClientRect(),
      before = this.svg.getBoundingClientRect();
    const {clientX: x, clientY: y} = centre ?? {
      clientX: room.x + room.width / 2,
      clientY: room.y + room.height / 2,
    };
    const whole = this.whole();
    this.following = null;
    this.scale = Math.max(
      Math.min(whole / 2, this.scale),
      Math.min(this.scale * factor, Math.max(LARGEST, whole)),
    );
    this.apply();
    const after = this.svg.getBoundingClientRect(),
      grown = after.width / before.width;
    stage.scrollBy(after.x + (x - before.x) * grown - x, after.y + (y - before.y) * grown - y);
  },
  // Gives the figure another size in points.
  resize(width, height) {
    this.svg.setAttribute("viewBox", `0 0 ${width} ${height}`);
    const paper = this.svg.querySelector(":scope > rect:not([x])");
    paper?.setAttribute("width", width);
    paper?.setAttribute("height", height);
    this.apply();
  },
  // Scrolls an element into the stage if it is not there. `legible` first zooms in until text can be read.
  reveal(element, {legible = false} = {}) {
    this.apply();
    if (legible && this.scale < LEGIBLE) this.zoom(LEGIBLE / this.scale);
    const box = element.getBoundingClientRect(),
      {x, y} = stage.getBoundingClientRect();
    const way = (start, length, room) =>
      start >= 0 && start + length <= room ? 0 : start - Math.max(MARGIN, (room - length) / 2);
    stage.scrollBy(
      way(box.x - x, box.width, stage.clientWidth),
      way(box.y - y, box.height, stage.clientHeight),
    );
  },
};

function startCamera() {
  stage.classList.add("zooms");
  camera.apply();
  new ResizeObserver(() => camera.apply()).observe(stage, {box: "border-box"});

  const ways = {ArrowLeft: [-PAN, 0], ArrowRight: [PAN, 0], ArrowUp: [0, -PAN], ArrowDown: [0, PAN]};
  key(Object.keys(ways), "Move the figure", e => {
    const {scrollLeft, scrollTop} = stage;
    if (!aside.contains(e.target)) stage.scrollBy(...ways[e.key]);
    return stage.scrollLeft !== scrollLeft || stage.scrollTop !== scrollTop;
  });
  key("0", "Fit the whole figure", () => camera.fit());
  key("-", "Zoom out", () => camera.zoom(1 / STEP));
  key(["+", "="], "Zoom in", () => camera.zoom(STEP));
  stage.addEventListener("dblclick", e => {
    if (camera.doubleClickFits && !e.target.closest("[role=button]")) camera.fit();
  });

  // A pinch on a touchpad comes as the wheel with Ctrl.
  stage.addEventListener(
    "wheel",
    e => {
      const sideways = Math.abs(e.deltaX) > Math.abs(e.deltaY) || e.shiftKey;
      if (e.defaultPrevented || !(e.ctrlKey || e.metaKey || (camera.wheelZooms && !sideways))) return;
      e.preventDefault();
      const turned = e.deltaY / (e.deltaMode ? 15 : e.ctrlKey ? 100 : 400);
      camera.zoom(Math.exp(-Math.max(-0.5, Math.min(0.5, turned))), e);
    },
    {passive: false},
  );

  let pinch = null;
  const spread = ([a, b]) => ({
    clientX: (a.clientX + b.clientX) / 2,
    clientY: (a.clientY + b.clientY) / 2,
    length: Math.hypot(a.clientX - b.clientX, a.clientY - b.clientY) || 1,
  });
  stage.addEventListener("touchstart", e => {
    pinch = e.touches.length === 2 ? spread(e.touches) : null;
  });
  stage.addEventListener(
    "touchmove",
    e => {
      if (e.cancelable && e.touches.length === 2) e.preventDefault();
      if (!pinch || e.touches.length !== 2) return;
      const now = spread(e.touches);
      camera.zoom(now.length / pinch.length, pinch);
      stage.scrollBy(pinch.clientX - now.clientX, pinch.clientY - now.clientY);
      pinch = now;
      tip.hide();
    },
    {passive: false},
  );

  let pressed = null,
    held = null,
    moved = false;
  addEventListener(
    "pointerdown",
    e => {
      [pressed, moved] = [e, false];
    },
    true,
  );
  stage.addEventListener("pointerdown", e => {
    const onBar = e.target === stage && (e.offsetX >= stage.clientWidth || e.offsetY >= stage.clientHeight);
    held = camera.panning && !dragging && e.pointerType === "mouse" && !e.button && !onBar ? e : null;
  });
  addEventListener("pointermove", e => {
    if (pressed && Math.hypot(e.clientX - pressed.clientX, e.clientY - pressed.clientY) > 4) {
      moved ||= e.pointerType === "mouse" || dragging;
    }
    if (!held || !moved) return;
    stage.scrollBy(held.clientX - e.clientX, held.clientY - e.clientY);
    held = e;
  });
  for (const name of ["pointerup", "pointercancel"])
    addEventListener(name, () => {
      pressed = held = null;
    });
  // A drag ends in a click too, which must open nothing.
  stage.addEventListener("click", e => moved && e.isTrusted && e.stopPropagation(), true);
}
