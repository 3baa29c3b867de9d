// Draws land and segments, and tracks the pan and zoom.

class MapCanvas {
  constructor(canvas, data, segments, land) {
    Object.assign(this, { canvas, data, segments, land });
    this.cached = document.createElement("canvas"); // the last full drawing, reused during a drag
    this.length = segments.parts.reduce((sum, p) => sum + Math.hypot(p.right - p.left, p.top - p.bottom), 0);
    canvas.style.aspectRatio = `${data.view[0]} / ${data.view[1]}`;
    this.showAll();
  }

  showAll() {
    [this.x, this.y, this.zoom] = [this.data.view[0] / 2, this.data.view[1] / 2, 1];
  }

  measure() {
    [this.width, this.height] = [this.canvas.clientWidth, this.canvas.clientHeight];
  }

  // Pixels per step of the map's grid.
  get scale() {
    return this.zoom * Math.min(this.width / this.data.view[0], this.height / this.data.view[1]);
  }

  placeOf(across, down) {
    return [this.x + (across - this.width / 2) / this.scale, this.y - (down - this.height / 2) / this.scale];
  }

  pan(across, down) {
    this.x = Math.max(0, Math.min(this.data.view[0], this.x - across / this.scale));
    this.y = Math.max(0, Math.min(this.data.view[1], this.y + down / this.scale));
  }

  zoomBy(factor, across = this.width / 2, down = this.height / 2) {
    const before = this.zoom;
    this.zoom = Math.max(1, Math.min(400, before * factor));
    const growth = this.zoom / before - 1;
    this.pan((this.width / 2 - across) * growth, (this.height / 2 - down) * growth);
    if (this.zoom === 1 && factor < 1) this.showAll();
  }

  // The width of a line or a point, in pixels: thinner as the map gets more crowded.
  get lineWidth() {
    const { kind, count, view } = this.data;
    const side = Math.max(...view) * this.scale;
    if (kind === "straight") return 18;
    if (kind === "polygons") return 0.6;
    if (kind === "points") return Math.max(2.5, Math.min(14, (0.22 * side) / Math.sqrt(count)));
    return Math.max(0.8, Math.min(5, 0.48 * Math.sqrt((side * Math.max(...view)) / this.length)));
  }

  // shades holds each segment's position in colours, or -1; closed is 1 for a reserve.
  draw(shades, colours, closed) {
    const pen = this.start(this.cached);
    const { water, land, coast, reserve, nothing } = this.data.colours;
    const [left, bottom, right, top] = this.data.surroundings;
    const { scale, lineWidth } = this;
    const [x, y] = this.placeOf(0, 0);
    pen.fillStyle = water;
    if (!this.land.parts.length) pen.fillRect(0, 0, this.width, this.height);
    pen.fillRect((left - x) * scale, (y - top) * scale, (right - left) * scale, (top - bottom) * scale);
    const shore = this.path(this.land, this.inView(this.land));
    [pen.fillStyle, pen.strokeStyle, pen.lineWidth] = [land, coast, 0.6];
    pen.fill(shore);
    pen.stroke(shore);

    const parts = this.inView(this.segments);
    this.paint(pen, parts.filter((part) => closed[part.segment]), reserve, lineWidth + 6 + lineWidth);
    // Round ends would let the colours that are drawn last cover their neighbours.
    if (this.data.typicalLength * scale > 0.7 * lineWidth) pen.lineCap = "butt";
    const byShade = [nothing, ...colours].map(() => []);
    for (const part of parts) byShade[shades[part.segment] + 1].push(part);
    this.paint(pen, byShade[0], nothing, this.data.kind === "lines" ? 0.6 * lineWidth : lineWidth);
    colours.forEach((colour, shade) => this.paint(pen, byShade[shade + 1], colour, lineWidth));
    this.drawn = { x, y, scale, width: this.width, height: this.height };
  }

  // Copies the cached drawing at the current pan and zoom, and outlines the marked segment.
  show(marked = -1) {
    const pen = this.start(this.canvas);
    const { scale, drawn } = this;
    const [x, y] = this.placeOf(0, 0);
    const growth = scale / drawn.scale;
    pen.drawImage(this.cached, (drawn.x - x) * scale, (y - drawn.y) * scale, drawn.width * growth, drawn.height * growth);
    if (marked < 0) return;
    const path = this.path(this.segments, this.segments.parts.filter((part) => part.segment === marked));
    pen.strokeStyle = "#1c2833";
    pen.lineWidth = this.lineWidth + 3;
    pen.stroke(path);
  }

  // The segment under a pixel, or else the nearest within about 10 pixels, or -1.
  segmentAt(across, down) {
    const [x, y] = this.placeOf(across, down);
    const { xy, parts } = this.segments;
    const crossings = new Map();
    let [nearest, reach] = [-1, (10 + this.lineWidth / 2) / this.scale];
    for (const part of parts) {
      if (x < part.left - reach || x > part.right + reach || y < part.bottom - reach || y > part.top + reach) continue;
      for (let i = part.start; i < part.end; i += 2) {
        const next = Math.min(i + 2, part.end - 2);
        const [px, py, dx, dy] = [x - xy[i], y - xy[i + 1], xy[next] - xy[i], xy[next + 1] - xy[i + 1]];
        const along = Math.max(0, Math.min(1, (px * dx + py * dy) / (dx * dx + dy * dy || 1)));
        const distance = Math.hypot(px - along * dx, py - along * dy);
        if (distance < reach) [nearest, reach] = [part.segment, distance];
        if (py < 0 !== py < dy && px < (dx * py) / dy) crossings.set(part.segment, !crossings.get(part.segment));
      }
    }
    const inside = this.data.kind === "polygons" && [...crossings].find(([, isOdd]) => isOdd);
    return inside ? inside[0] : nearest;
  }

  start(canvas) {
    const density = Math.max(devicePixelRatio, 1.5); // sharp enough to print
    [canvas.width, canvas.height] = [Math.round(this.width * density), Math.round(this.height * density)];
    const pen = canvas.getContext("2d");
    pen.scale(density, density);
    pen.lineJoin = "round";
    pen.lineCap = this.data.kind === "straight" ? "butt" : "round";
    return pen;
  }

  inView({ parts }) {
    const [left, top] = this.placeOf(-20, -20);
    const [right, bottom] = this.placeOf(this.width + 20, this.height + 20);
    return parts.filter((p) => p.right >= left && p.left <= right && p.top >= bottom && p.bottom <= top);
  }

  paint(pen, parts, colour, lineWidth) {
    const path = this.path(this.segments, parts);
    [pen.fillStyle, pen.strokeStyle, pen.lineWidth] = [colour, colour, lineWidth];
    if (this.data.kind === "polygons") {
      pen.fill(path);
      if (lineWidth < 1 && this.data.count < 2000) pen.strokeStyle = "white";
    }
    pen.stroke(path);
  }

  // Vertices within half a pixel of the last are skipped. A point is a line of no length.
  path({ xy }, parts) {
    const [path, scale, [x, y]] = [new Path2D(), this.scale, this.placeOf(0, 0)];
    for (const { start, end } of parts) {
      let lastAcross = (xy[start] - x) * scale;
      let lastDown = (y - xy[start + 1]) * scale;
      path.moveTo(lastAcross - 0.01, lastDown);
      for (let i = start; i < end; i += 2) {
        const across = (xy[i] - x) * scale;
        const down = (y - xy[i + 1]) * scale;
        if (i < end - 2 && Math.abs(across - lastAcross) + Math.abs(down - lastDown) < 0.5) continue;
        path.lineTo((lastAcross = across), (lastDown = down));
      }
    }
    return path;
  }
}
