// Views of the cell, with their controls. It lies on its side, with the negative collector on the left.

const SHARP = 2; // pixels for each of the page's, but for one while a slow view changes
const SLOW = 15; // ms to draw
const MARGIN = 6;
const RULER = 20;
const ARROWS = 20; // pixels apart
const CUT_STEPS = 200;

/** What 2-D and 3-D views share: the choice of field, its colour bars, zooming, and the value under the pointer. */
class View {
  constructor(cell, choice) {
    Object.assign(this, { cell, visible: true, zoom: 1, shift: [0, 0] });
    const options = cell.choices.map(({ label }, index) => element("option", { value: index }, label.replace(/ \[.*\]$/, "")));
    this.select = element("select", { className: "field", ariaLabel: "Field", onchange: () => this.choose() }, ...options);
    this.select.value = choice;
    this.bars = element("div", { className: "bars" });
    this.canvas = element("canvas", { role: "img" });
    this.tip = element("div", { className: "tip", hidden: true });
    const button = (text, title, onclick) => element("button", { type: "button", title, ariaLabel: title, onclick }, text);
    const zoom = element("span", { className: "zoom" },
      button("+", "Zoom in", () => this.magnify(1.6)),
      button("−", "Zoom out", () => this.magnify(1 / 1.6)),
      button("↺", "Reset the view", () => this.reset()));
    this.header = element("div", { className: "controls" }, this.select, zoom, this.bars);
    this.root = element("div", { className: "view" }, this.header, element("div", { className: "stage" }, this.canvas, this.tip));
    this.listen();
  }

  get choice() {
    return this.cell.choices[this.select.value];
  }

  listen() {
    const { canvas } = this;
    let last = null;
    canvas.onpointerdown = (event) => {
      last = event;
      canvas.setPointerCapture(event.pointerId);
      this.hover(event);
    };
    canvas.onpointerup = canvas.onpointercancel = () => (last = null);
    canvas.onpointermove = (event) => {
      this.hover(last ? null : event);
      if (!last) return;
      this.drag(event.clientX - last.clientX, event.clientY - last.clientY, event.shiftKey);
      last = event;
    };
    canvas.onpointerleave = () => this.hover(null);
    canvas.ondblclick = () => this.reset();
    canvas.addEventListener("wheel", (event) => {
      if (!event.ctrlKey && !event.metaKey) return;
      event.preventDefault();
      this.magnify(2 ** clamp(-event.deltaY / 100, -0.5, 0.5), [event.offsetX - canvas.clientWidth / 2, event.offsetY - canvas.clientHeight / 2]);
    }, { passive: false });
  }

  /** A view is drawn when it is in sight, so that many of them do not slow the slider. */
  watch() {
    this.draw(SHARP);
    new IntersectionObserver((entries) => {
      this.visible = entries.at(-1).isIntersecting;
      if (this.stale) this.redraw();
    }, { rootMargin: "300px" }).observe(this.root);
    new ResizeObserver(() => this.canvas.clientWidth !== this.width && this.redraw()).observe(this.root);
  }

  show(frame, wholeRun) {
    if (frame === this.frame && wholeRun === this.wholeRun) return;
    Object.assign(this, { frame, wholeRun });
    this.rebuild();
  }

  choose() {
    this.rebuild();
  }

  rebuild() {
    this.triangles = null;
    if (this.raster) this.redraw();
  }

  magnify(factor, about = [0, 0]) {
    const zoom = clamp(this.zoom * factor, 1, 200);
    this.shift = this.shift.map((shift, axis) => (zoom > 1 ? about[axis] + ((shift - about[axis]) * zoom) / this.zoom : 0));
    this.zoom = zoom;
    this.redraw();
  }

  drag(right, down) {
    if (this.zoom > 1) this.shift = [this.shift[0] + right, this.shift[1] + down];
    this.redraw();
  }

  reset() {
    Object.assign(this, { zoom: 1, shift: [0, 0] });
    this.redraw();
  }

  redraw() {
    this.stale = true;
    if (!this.visible) return;
    this.root.ariaBusy = true;
    cancelAnimationFrame(this.request);
    clearTimeout(this.timer);
    this.request = requestAnimationFrame(() => {
      this.draw(this.cost > SLOW ? 1 : SHARP);
      if (this.sharpness < SHARP) this.timer = setTimeout(() => this.draw(SHARP), 200);
    });
  }

  draw(sharpness) {
    const { canvas, cell, choice } = this;
    this.width = canvas.clientWidth;
    if (!this.width) return;
    this.height = this.heightAt(this.width);
    const [width, height] = [this.width * sharpness, this.height * sharpness];
    canvas.style.height = `${this.height}px`;
    if (this.raster?.width !== width || this.raster?.height !== height) this.raster = new Raster(width, height);
    Object.assign(canvas, { width, height, ariaLabel: `${choice.label} on the deformed cell` });
    if (!this.triangles) {
      this.triangles = this.shape(cell.state(this.frame, choice));
      this.showScales();
    }
    this.matrix = this.camera();
    const started = performance.now();
    this.raster.draw(this.triangles, this.matrix.map((row) => row.map((entry) => entry * sharpness)), this.scales, cell.dimension === 3);
    if (sharpness === SHARP) this.cost = performance.now() - started;
    const pen = canvas.getContext("2d");
    pen.putImageData(this.raster.image, 0, 0);
    pen.scale(sharpness, sharpness);
    Object.assign(pen, { font: "11px system-ui, sans-serif", fillStyle: "#56606b", strokeStyle: "#8a949f" });
    this.annotate(pen);
    Object.assign(this, { sharpness, stale: false });
    this.root.ariaBusy = sharpness < SHARP;
    this.hover(this.pointer);
  }

  showScales() {
    const { cell, choice } = this;
    const unit = choice.label.match(/ \[(.*)\]$/)?.[1] ?? "";
    const ranges = cell.range(this.wholeRun ? cell.frames : [this.frame], choice);
    this.scales = ranges.map(([low, high], layer) => {
      const name = ranges.length > 1 ? ["blues", "reds"][layer] : choice.colours;
      return { low, high, name, colours: palette(name), write: formatter(low, high, unit, 4) };
    });
    this.bars.replaceChildren(...this.scales.map(({ low, high, name }, layer) => {
      const [write, strip] = [formatter(low, high, unit, 3), element("i")];
      strip.style.background = gradient(name);
      const side = ranges.length > 1 ? [element("b", {}, ["negative", "positive"][layer])] : [];
      const [under, over] = choice.peaked ? ["≤ ", "≥ "] : ["", ""];
      return element("span", { className: "bar" }, ...side, under + write(low, true), strip, over + write(high));
    }));
  }

  hover(event) {
    this.pointer = event && { offsetX: event.offsetX, offsetY: event.offsetY };
    const found = event && this.raster?.at(...[event.offsetX, event.offsetY].map((at) => Math.floor(at * this.sharpness)));
    this.tip.hidden = !found;
    if (!found) return;
    const value = Number.isNaN(found.value) ? "no value" : this.scales[found.scale].write(found.value);
    const place = found.point.slice(0, this.cell.dimension).map((at, axis) => `${"xyz"[axis]} = ${fixed(at, 2)}`);
    this.tip.replaceChildren(element("b", {}, value), element("span", {}, REGIONS[found.region].name), element("small", {}, `${place.join(", ")} µm`));
    this.tip.style.left = `${clamp(event.offsetX + 14, 0, this.width - this.tip.offsetWidth)}px`;
    this.tip.style.top = `${event.offsetY + 16}px`;
  }

  project(point) {
    return this.matrix.map((row) => row[0] * point[0] + row[1] * point[1] + row[2] * (point[2] ?? 0) + row[3]);
  }
}

class FlatView extends View {
  constructor(cell, choice) {
    super(cell, choice);
    const [width, length] = cell.box.map(([low, high]) => high - low);
    this.stretch = length > 28 * width ? Math.round(length / width / 10) : 1;
    this.size = [length, width * this.stretch];
    this.root.classList.toggle("half", length < 3 * width);
  }

  pixelsPerMicrometre(width) {
    return Math.min((width - 2 * MARGIN) / this.size[0], 340 / this.size[1]);
  }

  heightAt(width) {
    const fitted = this.pixelsPerMicrometre(width) * this.size[1];
    return Math.ceil(Math.min(fitted * this.zoom, Math.max(fitted, 260))) + RULER + 4;
  }

  camera() {
    const along = this.zoom * this.pixelsPerMicrometre(this.width);
    const [across, [x, y]] = [along * this.stretch, this.cell.box.map(([low, high]) => (low + high) / 2)];
    return [
      [0, along, 0, this.width / 2 + this.shift[0] - along * y],
      [-across, 0, 0, (this.height - RULER) / 2 + this.shift[1] + across * x],
      [0, 0, 0, 0],
    ];
  }

  shape(state) {
    this.state = state;
    return flatTriangles(state);
  }

  annotate(pen) {
    if (this.choice.arrows) this.arrows(pen);
    const [[, scale, , start], top, [low, high]] = [this.matrix[0], this.height - RULER, this.cell.box[1]];
    pen.clearRect(0, top, this.width, RULER);
    Object.assign(pen, { textAlign: "center", strokeStyle: "#8a949f", lineWidth: 1 });
    const [from, to] = [Math.max(low, -start / scale), Math.min(high, (this.width - start) / scale)];
    const marks = to > from ? ticks(from, to, Math.max(2, ((to - from) * scale) / 70)) : [];
    pen.beginPath();
    for (const mark of marks) {
      const [at, text] = [start + scale * mark, mark === marks.at(-1) ? `${mark} µm` : `${mark}`];
      pen.moveTo(at, top);
      pen.lineTo(at, top + 4);
      pen.fillText(text, Math.min(at, this.width - pen.measureText(text).width / 2), top + 15);
    }
    pen.stroke();
  }

  /** The flow's direction, at the moving node nearest to each point of a grid. */
  arrows(pen) {
    const [{ positions, values }, [up, right]] = [this.state, this.frame.fields[this.choice.field].map(decoded)];
    const [boxes, slowest] = [new Map(), 0.03 * this.scales[0].high];
    values.forEach((speed, node) => {
      if (!(speed > slowest)) return;
      const [x, y] = this.project([positions[0][node], positions[1][node]]);
      const [column, row] = [x, y].map((at) => Math.round(at / ARROWS));
      const [key, off] = [`${column} ${row}`, Math.hypot(x / ARROWS - column, y / ARROWS - row)];
      if (off < (boxes.get(key)?.off ?? 0.4)) boxes.set(key, { off, x, y, angle: Math.atan2(-up[node] * this.stretch, right[node]) });
    });
    const arrow = new Path2D("M-5 0H5M1.5 -2.5L5 0L1.5 2.5");
    pen.strokeStyle = "#1d232a";
    for (const { x, y, angle } of boxes.values()) {
      pen.save();
      pen.translate(x, y);
      pen.rotate(angle);
      pen.stroke(arrow);
      pen.restore();
    }
  }
}

class SolidView extends View {
  constructor(cell, choice, opened) {
    super(cell, choice);
    const [width, depth, length] = cell.box.map(([low, high]) => high - low);
    this.slender = length > 4 * Math.max(width, depth);
    this.angles = this.firstAngles;
    const onchange = () => this.rebuild();
    const planes = ["normal to x", "normal to y", "normal to z, the thickness"].map((name, value) => element("option", { value }, name));
    this.axis = element("select", { className: "axis", ariaLabel: "The cut's plane", onchange }, ...planes);
    this.axis.value = 1;
    this.depth = element("input", { className: "cut", type: "range", max: CUT_STEPS, ariaLabel: "How much is cut away", oninput: onchange });
    this.depth.value = opened ? CUT_STEPS / 2 : 0;
    this.level = element("output");
    this.flip = element("input", { type: "checkbox", onchange });
    this.regions = [...new Set(cell.meshes[0].regions)].sort().map((value) => element("input", { type: "checkbox", value, checked: true, onchange }));
    this.root.append(
      element("div", { className: "controls" }, "Cut", this.axis, this.depth, this.level, element("label", {}, this.flip, "from the other side")),
      element("div", { className: "controls" }, "Show", ...this.regions.map((box) => element("label", {}, box, REGIONS[box.value].name))));
    this.root.classList.add("solid");
    this.suitRegions();
  }

  get firstAngles() {
    return [this.slender ? 0.3 : 0.55, 0.45];
  }

  /** The liquid would hide the solids, so it is shown only if the field lives in it. */
  suitRegions() {
    const { mesh, values } = this.cell.state(this.cell.frames.at(-1), this.choice);
    const lives = mesh.regions.some((region, cell) => region === LIQUID && !Number.isNaN(values[mesh.cells[cell * mesh.width]]));
    for (const box of this.regions) if (Number(box.value) === LIQUID) box.checked = lives;
  }

  choose() {
    this.suitRegions();
    super.choose();
  }

  drag(right, down, shifted) {
    if (shifted) return super.drag(right, down);
    this.angles = [this.angles[0] + right / 150, this.angles[1] + down / 150];
    this.redraw();
  }

  reset() {
    this.angles = this.firstAngles;
    super.reset();
  }

  heightAt(width) {
    return Math.round(clamp(width * (this.slender ? 0.31 : 0.45), 220, 500));
  }

  /** Unturned, z points to the right, x upwards and y at the reader. The cell's box just fits the view. */
  camera() {
    const [[cosYaw, sinYaw], [cos, sin]] = this.angles.map((angle) => [Math.cos(angle), Math.sin(angle)]);
    const turned = [[0, sinYaw, cosYaw], [-cos, sin * cosYaw, -sin * sinYaw], [sin, cos * cosYaw, -cos * sinYaw]];
    const { box } = this.cell;
    const span = (row) => row.reduce((sum, entry, axis) => sum + Math.abs(entry) * (box[axis][1] - box[axis][0]), 0);
    const scale = this.zoom * Math.min((this.width - 8 * MARGIN) / span(turned[0]), (this.height - 4 * MARGIN) / span(turned[1]));
    const middle = [this.width / 2 + this.shift[0], this.height / 2 + this.shift[1], 0];
    return turned.map((row, index) => {
      const centre = row.reduce((sum, entry, axis) => sum + (entry * (box[axis][0] + box[axis][1])) / 2, 0);
      return [...row.map((entry) => scale * entry), middle[index] - scale * centre];
    });
  }

  shape(state) {
    const axis = Number(this.axis.value);
    // The cut opens the side that faces the reader at first. It is a little off, so as to lie on no element's face.
    const side = (axis === 2 ? -1 : 1) * (this.flip.checked ? -1 : 1);
    const [share, [low, high]] = [this.depth.value / CUT_STEPS - 1.3e-4, this.cell.box[axis]];
    const level = side > 0 ? high - share * (high - low) : low + share * (high - low);
    this.level.value = share < 0 ? "not cut" : `${"xyz"[axis]} = ${fixed(level, 2)} µm`;
    const shown = new Set(this.regions.filter((box) => box.checked).map((box) => Number(box.value)));
    return solidTriangles(state, { shown, axis, level, side }, this.cell.mirrored, this.choice.odd);
  }

  /** The axes' directions, and a bar for the scale. */
  annotate(pen) {
    const scale = Math.hypot(...this.matrix[0].slice(0, 3));
    const [x, y, bar] = [this.width - 40, this.height - 52, ticks(0, 100 / scale, 3)[1]];
    Object.assign(pen, { textAlign: "center", textBaseline: "middle" });
    pen.beginPath();
    for (const axis of [0, 1, 2]) {
      const [right, down] = [this.matrix[0][axis] / scale, this.matrix[1][axis] / scale];
      pen.moveTo(x, y);
      pen.lineTo(x + 20 * right, y + 20 * down);
      pen.fillText("xyz"[axis], x + 28 * right, y + 28 * down);
    }
    pen.stroke();
    pen.fillRect(this.width - 12 - bar * scale, this.height - 12, bar * scale, 2);
    pen.textAlign = "right";
    pen.fillText(`${bar} µm`, this.width - 18 - bar * scale, this.height - 11);
  }
}

/** Fill a run's section with views, which show the stored time nearest to the clock's. */
function showCell(section, packed, clock) {
  const cell = new Cell(packed);
  const views = cell.shown.map((choice, index) => new (cell.dimension === 2 ? FlatView : SolidView)(cell, choice, index > 0));
  const wholeRun = section.querySelector("input");
  const update = () => {
    const frame = cell.frames[nearest(cell.times, clock.time)];
    section.querySelector("output").value = `Fields stored at t = ${seconds(frame.time)}`;
    for (const view of views) view.show(frame, wholeRun.checked);
  };
  section.querySelector(".views").append(...views.map((view) => view.root));
  if (views[0]?.stretch > 1) section.append(element("p", { className: "note" }, `The width is drawn ${views[0].stretch} times as large.`));
  wholeRun.addEventListener("change", update);
  clock.follow(update);
  for (const view of views) view.watch();
}
