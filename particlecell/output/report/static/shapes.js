// The triangles that show a cell: a 2-D cell's own, or a 3-D cell's surfaces and its section through the elements.

const QUARTERS = [[0, 3, 5], [3, 1, 4], [5, 4, 2], [3, 4, 5]]; // of a six-node triangle
const EIGHTHS = [[0, 4, 6, 7], [1, 4, 5, 8], [2, 5, 6, 9], [3, 7, 8, 9], [4, 6, 7, 8], [4, 5, 6, 8], [6, 7, 8, 9], [5, 6, 8, 9]];

/** A corner is x, y, z and the field's value. Each triangle has three, a region, and the number of its colour scale. */
class Triangles {
  corners = [];
  regions = [];
  scales = [];

  addPolygon(corners, region, scale) {
    for (let last = 2; last < corners.length; last++) {
      for (const corner of [corners[0], corners[last - 1], corners[last]]) this.corners.push(corner[0], corner[1], corner[2], corner[3]);
      this.regions.push(region);
      this.scales.push(scale);
    }
  }
}

function flatTriangles({ mesh, quadratic, positions: [x, y], values, scale }) {
  const found = new Triangles();
  for (let cell = 0, at = 0; cell < mesh.count; cell++, at += mesh.width) {
    for (const piece of quadratic ? QUARTERS : [[0, 1, 2]]) {
      const corners = piece.map((own) => mesh.cells[at + own]).map((node) => [x[node], y[node], 0, values[node]]);
      found.addPolygon(corners, mesh.regions[cell], scale[mesh.cells[at]]);
    }
  }
  return found;
}

/** Of the regions that are `shown`, on one `side` of the plane where the coordinate `axis` is `level`. */
function solidTriangles(state, { shown, axis, level, side }, mirrored, odd) {
  const { mesh, quadratic, positions, values, scale } = state;
  const { cells, width, regions } = mesh;
  const found = new Triangles();
  const beyond = (corner) => side * (corner[axis] - level);
  const crossing = (a, b) => a.map((from, n) => from + ((b[n] - from) * beyond(a)) / (beyond(a) - beyond(b)));

  for (const signs of mirrored ? [[1, 1, 1], [-1, 1, 1], [1, -1, 1], [-1, -1, 1]] : [[1, 1, 1]]) {
    const sign = odd.reduce((product, one) => product * signs[one], 1);
    const corner = (node) => [signs[0] * positions[0][node], signs[1] * positions[1][node], positions[2][node], sign * values[node]];
    const gone = Uint8Array.from(positions[axis], (along) => side * (signs[axis] * along - level) > 0);

    for (const face of mesh.boundary) {
      const [cell, own] = [face >> 2, FACES[face & 3]];
      if (!shown.has(regions[cell])) continue;
      for (const piece of quadratic ? QUARTERS : [[0, 1, 2]]) {
        const nodes = piece.map((index) => cells[cell * width + own[index]]);
        const kept = [];
        nodes.forEach((node, index) => {
          const next = nodes[(index + 1) % 3];
          if (!gone[node]) kept.push(corner(node));
          if (gone[node] !== gone[next]) kept.push(crossing(corner(node), corner(next)));
        });
        found.addPolygon(kept, regions[cell], scale[cells[cell * width]]);
      }
    }

    for (let cell = 0, at = 0; cell < mesh.count; cell++, at += width) {
      const count = gone[cells[at]] + gone[cells[at + 1]] + gone[cells[at + 2]] + gone[cells[at + 3]];
      if (count === 0 || count === 4 || !shown.has(regions[cell])) continue;
      for (const piece of quadratic ? EIGHTHS : [[0, 1, 2, 3]]) {
        const nodes = piece.map((own) => cells[at + own]);
        const [inside, outside] = [0, 1].map((flag) => nodes.filter((node) => gone[node] === flag).map(corner));
        const section = inside.flatMap((a) => outside.map((b) => crossing(a, b)));
        if (section.length === 4) section.push(...section.splice(2, 1)); // in order around it
        found.addPolygon(section, regions[cell], scale[cells[at]]);
      }
    }
  }
  return found;
}
