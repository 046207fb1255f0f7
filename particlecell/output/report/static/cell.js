// A run's meshes and fields, as page_fields.py packs them. Lengths are in µm.

const [STEPS, MISSING] = [65534, 65535];
const EDGES = [[0, 1], [1, 2], [0, 2], [0, 3], [1, 3], [2, 3]]; // in the order of the mid-edge nodes
const FACES = [[1, 2, 3, 5, 9, 8], [0, 2, 3, 6, 9, 7], [0, 1, 3, 4, 8, 7], [0, 1, 2, 4, 5, 6]];
const ROUND_OFF = 1e-9; // a field that varies by less than this share of its size has one colour
const PEAK = 0.005; // the share of a peaked field's values that its scale leaves out, at each end

class Mesh {
  constructor(packed, dimension) {
    Object.assign(this, packed, { dimension, count: packed.regions.length, vertices: packed.points.length / dimension });
    this.width = this.cells.length / this.count;
  }

  /** Values at the vertices, carried on to the mid-edges. */
  atNodes(values) {
    if (values.length === this.nodes) return values;
    const { cells, width } = this;
    const [all, corners] = [new Float64Array(this.nodes), this.dimension + 1];
    all.set(values);
    for (let at = 0; at < cells.length; at += width) {
      for (let edge = 0; edge < width - corners; edge++) {
        all[cells[at + corners + edge]] = (values[cells[at + EDGES[edge][0]]] + values[cells[at + EDGES[edge][1]]]) / 2;
      }
    }
    return all;
  }

  /** The faces that bound a region, each as 4 * element + face. */
  get boundary() {
    if (this.found) return this.found;
    const [open, { cells, width, vertices }] = [new Map(), this];
    for (let face = 0; face < 4 * this.count; face++) {
      const [at, own] = [(face >> 2) * width, FACES[face & 3]];
      const [a, b, c] = [cells[at + own[0]], cells[at + own[1]], cells[at + own[2]]];
      const [low, high] = [Math.min(a, b, c), Math.max(a, b, c)];
      const key = (low * vertices + (a + b + c - low - high)) * vertices + high;
      if (!open.delete(key)) open.set(key, face);
    }
    return (this.found = Uint32Array.from(open.values()));
  }
}

function decoded({ low, high, steps }) {
  const values = new Float64Array(steps.length);
  for (let i = 0; i < steps.length; i++) values[i] = steps[i] === MISSING ? NaN : low + (high - low) * (steps[i] / STEPS);
  return values;
}

class Cell {
  constructor(packed) {
    Object.assign(this, packed);
    this.meshes = packed.meshes.map((mesh) => new Mesh(mesh, this.dimension));
    this.times = this.frames.map((frame) => frame.time);
    this.ranges = new Map();
    this.box = this.bounds();
  }

  /** The lowest and the highest coordinates that the cell reaches at any time, by axis. */
  bounds() {
    const box = Array.from({ length: this.dimension }, () => [Infinity, -Infinity]);
    for (const frame of this.frames) {
      this.corners(frame).forEach((along, axis) => {
        const ends = box[axis];
        for (const value of along) [ends[0], ends[1]] = [Math.min(ends[0], value), Math.max(ends[1], value)];
      });
    }
    if (this.mirrored) for (const axis of [0, 1]) box[axis][0] = -box[axis][1];
    return box;
  }

  /** By axis, where the vertices are. */
  corners(frame) {
    const [{ points, vertices }, moved] = [this.meshes[frame.mesh], frame.fields["Displacement [m]"]];
    return Array.from({ length: this.dimension }, (_, axis) => {
      const along = moved ? decoded(moved[axis]) : new Float64Array(vertices);
      return along.map((shift, vertex) => points[vertex * this.dimension + axis] + 1e6 * shift);
    });
  }

  /** An array for each colour scale: one, or one for each electrode. */
  layers(frame, { field, take }) {
    const parts = frame.fields[field];
    if (take === "electrodes") return parts.map(decoded);
    if (take !== "size") return [decoded(parts[take])];
    const [x, y, z] = parts.map(decoded);
    return [x.map((_, node) => Math.sqrt(x[node] ** 2 + y[node] ** 2 + (z ? z[node] ** 2 : 0)))];
  }

  /** The ends of each colour scale, to suit these frames. */
  range(frames, choice) {
    const each = frames.map((frame) => {
      const key = `${frame.time} ${choice.label}`;
      if (!this.ranges.has(key)) this.ranges.set(key, this.layers(frame, choice).map((values) => this.ends(values, choice)));
      return this.ranges.get(key);
    });
    return each[0].map((_, layer) => {
      const known = each.map((ranges) => ranges[layer]).filter(([low]) => !Number.isNaN(low));
      if (!known.length) return [0, 0];
      const [low, high] = [Math.min(...known.map(([low]) => low)), Math.max(...known.map(([, high]) => high))];
      return high - low > ROUND_OFF * Math.abs(high) ? [low, high] : [high, high];
    });
  }

  ends(values, { peaked, odd, take }) {
    const sorted = values.filter((value) => !Number.isNaN(value)).sort();
    const skipped = peaked ? Math.floor(PEAK * sorted.length) : 0;
    const [low, high] = [sorted[skipped] ?? NaN, sorted.at(-1 - skipped) ?? NaN];
    if (take === "size") return [0, high];
    return this.mirrored && odd.length ? [Math.min(low, -high), Math.max(high, -low)] : [low, high];
  }

  /** What shapes.js needs to draw one field at one time. */
  state(frame, choice) {
    const [mesh, layers] = [this.meshes[frame.mesh], this.layers(frame, choice)];
    const quadratic = layers[0].length > mesh.vertices;
    const scale = Uint8Array.from(layers[0], (value) => layers.length > 1 && Number.isNaN(value));
    const values = layers[0].map((_, node) => layers[scale[node]][node]);
    const positions = this.corners(frame).map((along) => (quadratic ? mesh.atNodes(along) : along));
    return { mesh, quadratic, positions, values, scale };
  }
}
