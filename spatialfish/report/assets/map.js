// Wires each figure.map to its menus, slider, pointer and keys. Text is inserted only as
// textContent, so a user's names can't become markup.

function element(tag, text = "", style = {}) {
  const made = document.createElement(tag);
  made.textContent = text;
  Object.assign(made.style, style);
  return made;
}

class InteractiveMap {
  static async open(figure) {
    const data = JSON.parse(figure.querySelector("script").textContent);
    const [segments, land] = await Promise.all([data.segments, data.land].map(unpackOutlines));
    await Promise.all([...data.layers, ...data.details].map(async (each) => (each.codes = await unpack(each.codes))));
    data.reserves = await Promise.all(data.reserves.map(unpack));
    return new InteractiveMap(figure, data, new MapCanvas(figure.querySelector("canvas"), data, segments, land));
  }

  constructor(figure, data, view) {
    Object.assign(this, { figure, data, view, find: (selector) => figure.querySelector(selector) });
    this.slider = this.find("[name=frame]");
    this.slider.max = Math.max(data.frames.length - 1, 0);
    this.slider.value = this.slider.max;
    this.listenToControls();
    this.listenToPointer(view.canvas);
    this.listenToKeys(view.canvas);
    new ResizeObserver(() => this.redraw()).observe(view.canvas);
  }

  get option() {
    return Math.max(this.find("[name=option]").selectedIndex, 0);
  }

  get layers() {
    return this.data.layers.filter(({ option }) => option === null || option === this.option);
  }

  codesOf({ codes }) {
    const { count } = this.data;
    const start = codes.length > count ? this.slider.valueAsNumber * count : 0;
    return codes.subarray(start, start + count);
  }

  redraw() {
    this.view.measure();
    if (!this.view.width) return; // hidden in a collapsed section
    const chosen = this.find("[name=scale]").selectedIndex;
    const [scale, layer] = [this.data.scales[chosen], this.layers.find((each) => each.scale === chosen)];
    const codes = layer ? this.codesOf(layer) : new Int32Array(this.data.count).fill(NO_VALUE);
    const known = new Map([...new Set(codes)].map((code) => [code, shadeOf(scale, code)]));
    const closed = this.data.reserves[this.option];
    this.view.draw(codes.map((code) => known.get(code)), scale.colours, closed);
    this.find(".time").hidden = !(layer?.codes.length > this.data.count);
    this.find("output").textContent = this.data.frames[this.slider.valueAsNumber] ?? "";
    this.writeKey(scale, closed.includes(1));
    this.show();
    this.figure.classList.add("ready");
  }

  // Shifts the cached drawing at once, and redraws in full when the pointer stops moving.
  moved() {
    this.show();
    clearTimeout(this.pending);
    this.pending = setTimeout(() => this.redraw(), 120);
  }

  show() {
    this.view.show();
    this.view.canvas.classList.toggle("zoomed", this.view.zoom > 1);
    this.find(".tip").hidden = true;
    const metresPerPixel = this.data.metres / this.view.scale;
    const most = Math.min(160, this.view.width / 4) * metresPerPixel;
    const metres = [5, 2, 1].map((step) => step * 10 ** Math.floor(Math.log10(most))).find((each) => each <= most);
    const bar = this.find(".scale-bar");
    bar.style.width = `${metres / metresPerPixel}px`;
    bar.textContent = metres >= 1000 ? `${metres / 1000} km` : `${metres.toLocaleString("en")} m`;
  }

  writeKey(scale, hasReserves) {
    const parts = [element("strong", scale.label)];
    const keys = scale.hasKey ? scale.names.map((name, index) => [name, scale.colours[index]]) : [];
    if (scale.limits) {
      const [low, high] = scale.limits;
      const bar = element("div", "", { background: `linear-gradient(to right, ${scale.colours})` });
      bar.className = "bar";
      for (const [at, text] of scale.ticks) bar.append(element("span", text, { left: `${(100 * (at - low)) / (high - low)}%` }));
      parts.push(bar);
    }
    if (scale.grey) keys.push([scale.grey, this.data.colours.nothing]);
    if (hasReserves) keys.push(["Reserve", this.data.colours.reserve]);
    for (const [name, background] of keys) {
      parts.push(element("span", name));
      parts.at(-1).prepend(element("i", "", { background }));
    }
    this.find(".key").replaceChildren(...parts);
  }

  describe(across, down) {
    const [segment, tip] = [this.view.segmentAt(across, down), this.find(".tip")];
    this.view.show(segment);
    tip.hidden = segment < 0;
    if (tip.hidden) return;
    const { details, scales, reserves } = this.data;
    const rows = [
      ...details.map(({ label, names, codes }) => [label, names ? names[codes[segment]] : codes[segment]]),
      ...this.layers.map((layer) => [scales[layer.scale].label, wordsOf(scales[layer.scale], this.codesOf(layer)[segment])]),
      ["Reserve", reserves[this.option][segment] ? "yes" : undefined],
    ].filter(([, value]) => value !== undefined);
    tip.replaceChildren(...rows.flatMap(([label, value]) => [element("dt", label), element("dd", value)]));
    const beside = (at, size, room) => `${Math.max(0, at + 16 + size > room ? at - 16 - size : at + 16)}px`;
    tip.style.left = beside(across, tip.offsetWidth, this.view.width);
    tip.style.top = beside(down, tip.offsetHeight, this.view.height);
  }

  listenToControls() {
    this.find(".controls").addEventListener("input", () => this.redraw());
    const zooms = { in: () => this.view.zoomBy(2), out: () => this.view.zoomBy(0.5), whole: () => this.view.showAll() };
    for (const [name, change] of Object.entries(zooms)) {
      this.find(`[name=${name}]`).addEventListener("click", () => {
        change();
        this.redraw();
      });
    }
    const button = this.find("[name=play]");
    const play = (isPlaying) => {
      clearTimeout(this.playing);
      this.playing = isPlaying ? setTimeout(step, 250) : null;
      button.textContent = isPlaying ? "Pause" : "Play";
    };
    const step = () => {
      this.slider.value = (this.slider.valueAsNumber + 1) % this.data.frames.length;
      this.redraw();
      play(this.slider.value !== this.slider.max);
    };
    button.addEventListener("click", () => play(!this.playing));
  }

  listenToPointer(canvas) {
    const held = new Map();
    canvas.addEventListener("pointerdown", (event) => {
      canvas.setPointerCapture(event.pointerId);
      held.set(event.pointerId, [event.offsetX, event.offsetY]);
      this.describe(event.offsetX, event.offsetY);
    });
    canvas.addEventListener("pointermove", ({ pointerId, offsetX: x, offsetY: y }) => {
      if (!held.has(pointerId)) return this.describe(x, y);
      const [lastX, lastY] = held.get(pointerId);
      const other = [...held].find(([id]) => id !== pointerId)?.[1];
      const apart = (across, down) => Math.hypot(across - other[0], down - other[1]) || 1;
      if (other) this.view.zoomBy(apart(x, y) / apart(lastX, lastY), ...other);
      else this.view.pan(x - lastX, y - lastY);
      held.set(pointerId, [x, y]);
      this.moved();
    });
    for (const name of ["pointerup", "pointercancel"]) canvas.addEventListener(name, (event) => held.delete(event.pointerId));
    canvas.addEventListener("pointerleave", (event) => event.pointerType === "mouse" && this.show());
    canvas.addEventListener("dblclick", (event) => {
      this.view.zoomBy(2, event.offsetX, event.offsetY);
      this.moved();
    });
    const onWheel = (event) => {
      // Until the map is clicked, the wheel scrolls the page and doesn't zoom.
      if (document.activeElement !== canvas && !event.ctrlKey) return;
      event.preventDefault();
      this.view.zoomBy(Math.exp(-event.deltaY * (event.deltaMode ? 0.08 : 0.003)), event.offsetX, event.offsetY);
      this.moved();
    };
    canvas.addEventListener("wheel", onWheel, { passive: false });
  }

  listenToKeys(canvas) {
    const pans = { ArrowLeft: [60, 0], ArrowRight: [-60, 0], ArrowUp: [0, 60], ArrowDown: [0, -60] };
    const zooms = { "+": 1.5, "=": 1.5, "-": 1 / 1.5 };
    canvas.addEventListener("keydown", (event) => {
      if (event.key in pans) this.view.pan(...pans[event.key]);
      else if (event.key in zooms) this.view.zoomBy(zooms[event.key]);
      else return;
      event.preventDefault();
      this.moved();
    });
  }
}

document.querySelectorAll("figure.map").forEach((figure) => InteractiveMap.open(figure));
