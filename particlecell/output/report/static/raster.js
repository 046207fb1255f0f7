// Triangles drawn pixel by pixel, with a depth buffer. It needs no WebGL, and knows the value at each pixel.

const LIGHT = [0.3, -0.2, 0.93];
const RIM = 0.3; // of a triangle, along an edge on which a field of the particles' surface lives

class Raster {
  constructor(width, height) {
    Object.assign(this, { width, height, image: new ImageData(width, height) });
    this.depths = new Float32Array(width * height);
    this.owners = new Int32Array(width * height);
  }

  /** The rows of `matrix` give a point's column, row and nearness. Each of `scales` has `low`, `high` and `colours`. */
  draw(triangles, matrix, scales, lit) {
    const { corners, regions } = triangles;
    const screen = new Float64Array(corners.length);
    for (let at = 0; at < corners.length; at += 4) {
      for (let axis = 0; axis < 3; axis++) {
        const row = matrix[axis];
        screen[at + axis] = row[0] * corners[at] + row[1] * corners[at + 1] + row[2] * corners[at + 2] + row[3];
      }
      screen[at + 3] = corners[at + 3];
    }
    Object.assign(this, { triangles, screen });
    this.depths.fill(-Infinity);
    this.owners.fill(-1);
    for (let triangle = 0; triangle < regions.length; triangle++) this.cover(triangle);
    this.paint(scales, lit);
  }

  /** Claim the pixels in which this triangle is the nearest so far. */
  cover(triangle) {
    const { screen: s, width, height, depths, owners } = this;
    const at = 12 * triangle;
    const x0 = s[at], y0 = s[at + 1], z0 = s[at + 2];
    const x1 = s[at + 4] - x0, y1 = s[at + 5] - y0, z1 = s[at + 6] - z0;
    const x2 = s[at + 8] - x0, y2 = s[at + 9] - y0, z2 = s[at + 10] - z0;
    const area = x1 * y2 - x2 * y1;
    if (Math.abs(area) < 1e-9) return;
    const left = Math.max(0, Math.ceil(x0 + Math.min(0, x1, x2) - 0.5));
    const right = Math.min(width - 1, x0 + Math.max(0, x1, x2) - 0.5);
    const bottom = Math.min(height - 1, y0 + Math.max(0, y1, y2) - 0.5);
    for (let row = Math.max(0, Math.ceil(y0 + Math.min(0, y1, y2) - 0.5)); row <= bottom; row++) {
      const y = row + 0.5 - y0;
      for (let column = left; column <= right; column++) {
        const x = column + 0.5 - x0;
        const b = (x * y2 - x2 * y) / area, c = (x1 * y - x * y1) / area;
        if (b < -1e-7 || c < -1e-7 || b + c > 1 + 1e-7) continue;
        const pixel = row * width + column, depth = z0 + b * z1 + c * z2;
        if (depth > depths[pixel]) {
          depths[pixel] = depth;
          owners[pixel] = triangle;
        }
      }
    }
  }

  /** Put the weights of a triangle's corners at the middle of a pixel into `weights`, and return the value there. */
  value(triangle, column, row, weights) {
    const s = this.screen, at = 12 * triangle;
    const x = column + 0.5 - s[at], y = row + 0.5 - s[at + 1];
    const x1 = s[at + 4] - s[at], y1 = s[at + 5] - s[at + 1], x2 = s[at + 8] - s[at], y2 = s[at + 9] - s[at + 1];
    weights[1] = (x * y2 - x2 * y) / (x1 * y2 - x2 * y1);
    weights[2] = (x1 * y - x * y1) / (x1 * y2 - x2 * y1);
    weights[0] = 1 - weights[1] - weights[2];
    let sum = 0, known = 0;
    for (let corner = 0; corner < 3; corner++) {
      const value = s[at + 4 * corner + 3];
      if (Number.isNaN(value)) continue;
      sum += weights[corner] * value;
      known += weights[corner];
    }
    return known > 1 - RIM ? sum / known : NaN;
  }

  light(triangle) {
    const s = this.screen, at = 12 * triangle;
    const ax = s[at + 4] - s[at], ay = s[at + 5] - s[at + 1], az = s[at + 6] - s[at + 2];
    const bx = s[at + 8] - s[at], by = s[at + 9] - s[at + 1], bz = s[at + 10] - s[at + 2];
    const x = ay * bz - az * by, y = az * bx - ax * bz, z = ax * by - ay * bx;
    const facing = (Math.sign(z) * (x * LIGHT[0] + y * LIGHT[1] + z * LIGHT[2])) / Math.sqrt(x * x + y * y + z * z);
    return Math.min(1, 0.64 + 0.44 * facing);
  }

  /** A pixel is darker where the region changes, or where one surface stands well in front of another. */
  paint(scales, lit) {
    const { width, height, owners, depths, triangles } = this;
    const { regions } = triangles, pixels = this.image.data, weights = new Float64Array(3), step = width / 90;
    const lights = new Float32Array(regions.length);
    const parted = (pixel, other) =>
      owners[other] !== owners[pixel] &&
      (owners[other] < 0 || regions[owners[other]] !== regions[owners[pixel]] || Math.abs(depths[other] - depths[pixel]) > step);
    pixels.fill(0);
    for (let row = 1; row < height - 1; row++) {
      for (let column = 1, pixel = row * width + 1; column < width - 1; column++, pixel++) {
        const triangle = owners[pixel];
        if (triangle < 0) continue;
        const { low, high, colours } = scales[triangles.scales[triangle]];
        const value = this.value(triangle, column, row, weights);
        const shade = 3 * Math.round(255 * (high > low ? clamp((value - low) / (high - low), 0, 1) : 0.5));
        let light = lit ? (lights[triangle] ||= this.light(triangle)) : 1;
        if (parted(pixel, pixel + 1) || parted(pixel, pixel + width) || owners[pixel - 1] < 0 || owners[pixel - width] < 0) light *= 0.35;
        const grey = Number.isNaN(value) ? REGIONS[regions[triangle]].grey : 0;
        for (let channel = 0; channel < 3; channel++) pixels[4 * pixel + channel] = light * (grey || colours[shade + channel]);
        pixels[4 * pixel + 3] = 255;
      }
    }
  }

  /** What a pixel shows, or null. */
  at(column, row) {
    const inside = column >= 0 && column < this.width && row >= 0 && row < this.height;
    const triangle = inside ? this.owners[row * this.width + column] : -1;
    if (triangle < 0) return null;
    const [{ corners, regions, scales }, weights] = [this.triangles, [0, 0, 0]];
    const value = this.value(triangle, column, row, weights);
    const point = [0, 1, 2].map((axis) => weights.reduce((sum, weight, n) => sum + weight * corners[12 * triangle + 4 * n + axis], 0));
    return { value, point, region: regions[triangle], scale: scales[triangle] };
  }
}
