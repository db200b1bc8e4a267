// Viewport moves and magnifies a drawing by mouse, touch and keyboard. Its x and y are the top left corner of what shows,
// as shares of the whole drawing.
class Viewport {
  zoom = 1;
  x = 0;
  y = 0;
  // The part of the frame that the drawing fills, in pixels.
  box = { left: 0, top: 0, width: 1, height: 1 };
  #pointers = new Map();
  #travel = 0;
  #pending = false;

  // The owner has draw(), point(x, y), leave() and tap(x, y), and may have key(event), which returns true to take a key.
  constructor(frame, deepest, owner) {
    Object.assign(this, { frame, deepest, owner });
    frame.tabIndex = 0;
    frame.onpointerdown = (event) => this.#press(event);
    frame.onpointermove = (event) => this.#move(event);
    frame.onpointerup = frame.onpointercancel = (event) => this.#release(event);
    frame.onpointerleave = (event) => { if (event.pointerType === "mouse") owner.leave(); };
    frame.onblur = () => owner.leave();
    frame.ondblclick = (event) => this.magnify(2, ...this.#at(event));
    frame.onkeydown = (event) => this.#key(event);
    frame.addEventListener("wheel", (event) => {
      if (!event.ctrlKey && !event.metaKey) return; // the page scrolls
      event.preventDefault();
      this.magnify(Math.exp(-clamp(event.deltaY, -50, 50) / 150), ...this.#at(event));
    }, { passive: false });
    let width = frame.clientWidth;
    new ResizeObserver(() => {
      if (width !== (width = frame.clientWidth)) this.#changed();
    }).observe(frame);
  }

  buttons() {
    return [
      button("+", () => this.magnify(2), { "aria-label": "Zoom in" }),
      button("−", () => this.magnify(0.5), { "aria-label": "Zoom out" }),
      button("Fit", () => this.magnify(0), { "aria-label": "Fit" }),
    ];
  }

  // screenX and screenY turn a share of the whole drawing into pixels of the frame.
  screenX(share) { return this.box.left + (share - this.x) * this.zoom * this.box.width; }
  screenY(share) { return this.box.top + (share - this.y) * this.zoom * this.box.height; }

  // magnify keeps the given pixel, or else the middle, where it is.
  magnify(factor, x = this.box.left + this.box.width / 2, y = this.box.top + this.box.height / 2) {
    const zoom = clamp(this.zoom * factor, 1, this.deepest), shrink = 1 / this.zoom - 1 / zoom;
    this.x += ((x - this.box.left) / this.box.width) * shrink;
    this.y += ((y - this.box.top) / this.box.height) * shrink;
    this.zoom = zoom;
    this.#changed();
  }

  // pan moves the drawing by some pixels.
  pan(right, down) {
    this.x -= right / this.box.width / this.zoom;
    this.y -= down / this.box.height / this.zoom;
    this.#changed();
  }

  centre(x, y, zoom) {
    this.zoom = clamp(zoom, 1, this.deepest);
    this.x = x - 0.5 / this.zoom;
    this.y = y - 0.5 / this.zoom;
    this.#changed();
  }

  #changed() {
    this.x = clamp(this.x, 0, 1 - 1 / this.zoom);
    this.y = clamp(this.y, 0, 1 - 1 / this.zoom);
    this.frame.classList.toggle("zoomed", this.zoom > 1);
    this.owner.leave();
    if (this.#pending) return;
    this.#pending = true;
    requestAnimationFrame(() => {
      this.#pending = false;
      this.owner.draw();
    });
  }

  #at(event) {
    const corner = this.frame.getBoundingClientRect();
    return [event.clientX - corner.left, event.clientY - corner.top];
  }

  #press(event) {
    if (event.button) return;
    this.frame.setPointerCapture(event.pointerId);
    this.#pointers.set(event.pointerId, this.#at(event));
    this.#travel = this.#pointers.size > 1 ? Infinity : 0;
  }

  #move(event) {
    const [x, y] = this.#at(event), before = this.#pointers.get(event.pointerId);
    if (!before) return this.owner.point(x, y);
    this.#pointers.set(event.pointerId, [x, y]);
    this.#travel += Math.hypot(x - before[0], y - before[1]);
    const other = [...this.#pointers].find(([id]) => id !== event.pointerId)?.[1];
    if (!other) return this.pan(x - before[0], y - before[1]);
    const spread = (at) => Math.max(Math.hypot(at[0] - other[0], at[1] - other[1]), 1);
    this.magnify(spread([x, y]) / spread(before), ...other);
  }

  #release(event) {
    const tremble = 8; // pixels that a finger moves in a tap
    if (this.#pointers.delete(event.pointerId) && event.type === "pointerup" && this.#travel < tremble) this.owner.tap(...this.#at(event));
  }

  #key(event) {
    if (event.ctrlKey || event.metaKey || event.altKey) return;
    const step = 60, factor = { "+": 2, "=": 2, "-": 0.5, 0: 0 }[event.key];
    const shift = { ArrowLeft: [step, 0], ArrowRight: [-step, 0], ArrowUp: [0, step], ArrowDown: [0, -step] }[event.key];
    if (this.owner.key?.(event)) return event.preventDefault();
    if (factor !== undefined) this.magnify(factor);
    else if (shift && this.zoom > 1) this.pan(...shift);
    else return;
    event.preventDefault();
  }
}
