"use strict";
// The bound mesh: its positions, normals and influence under a pose.

class BoundMesh {
  starts = decode(data.starts, Int32Array);
  columns = decode(data.columns, Uint16Array);
  weights = decode(data.weights, Float32Array);
  held = decode(data.held, Float32Array); // what stays of each position in a local edit, or nothing
  offPlane = decode(data.offPlane, Float64Array); // each point's distance from a 2D cage's plane, or nothing
  parts = data.materials.map((material) => decode(material.triangles, Uint32Array));
  count = this.starts.length - 1;
  positions = new Float32Array(3 * this.count);
  normals = new Float32Array(3 * this.count);
  influence = new Float32Array(this.count);
  twins = Uint32Array.from({ length: this.count }, (_, row) => row);

  constructor() {
    // Vertices that a texture's seam has split share one normal.
    this.deform(data.rest);
    this.rest = this.positions.slice();
    const firsts = new Map();
    for (let row = 0; row < this.count && data.uvs; row++) {
      const key = this.positions.subarray(3 * row, 3 * row + 3).join();
      if (!firsts.has(key)) firsts.set(key, row);
      this.twins[row] = firsts.get(key);
    }
  }

  deform(pose) {
    const { starts, columns, weights, held, offPlane, positions } = this;
    for (let row = 0; row < this.count; row++) {
      let x = held[3 * row] ?? 0, y = held[3 * row + 1] ?? 0, z = (held[3 * row + 2] ?? 0) + (offPlane[row] ?? 0) / data.size;
      for (let at = starts[row]; at < starts[row + 1]; at++) {
        x += weights[at] * pose[3 * columns[at]];
        y += weights[at] * pose[3 * columns[at] + 1];
        z += weights[at] * pose[3 * columns[at] + 2];
      }
      positions[3 * row] = x;
      positions[3 * row + 1] = y;
      positions[3 * row + 2] = z;
    }
    this.updateNormals();
  }

  updateNormals() {
    const { positions, normals, twins } = this;
    normals.fill(0);
    for (const triangles of this.parts) {
      for (let at = 0; at < triangles.length; at += 3) {
        const a = 3 * twins[triangles[at]], b = 3 * twins[triangles[at + 1]], c = 3 * twins[triangles[at + 2]];
        for (let k = 0; k < 3; k++) {
          const i = (k + 1) % 3, j = (k + 2) % 3;
          const part = (positions[b + i] - positions[a + i]) * (positions[c + j] - positions[a + j]) -
            (positions[b + j] - positions[a + j]) * (positions[c + i] - positions[a + i]);
          normals[a + k] += part;
          normals[b + k] += part;
          normals[c + k] += part;
        }
      }
    }
    for (let row = 0; row < this.count; row++) {
      const from = 3 * twins[row], length = Math.hypot(normals[from], normals[from + 1], normals[from + 2]);
      for (let k = 0; k < 3; k++) normals[3 * row + k] = length > 0 ? normals[from + k] / length : Number(k === 2);
    }
  }

  /** Where the shape under a pixel is at rest, from the front to the back. */
  hits(camera, pixel) {
    const screen = Array.from({ length: this.count }, (_, row) => camera.toScreen(pointOf(this.positions, row))), found = [];
    const depths = decode(data.depths, Float32Array), point = new Vector3(pixel.x, pixel.y, 0), shares = new Vector3();
    for (const triangles of this.parts) {
      for (let at = 0; at < triangles.length; at += 3) {
        const corners = [...triangles.subarray(at, at + 3)], mix = (value) => corners.reduce((sum, row, k) => sum + shares.getComponent(k) * value(row), 0);
        if (corners.every((row) => screen[row][0] < pixel.x) || corners.every((row) => screen[row][0] > pixel.x)) continue;
        THREE.Triangle.getBarycoord(point, ...corners.map((row) => new Vector3(screen[row][0], screen[row][1], 0)), shares);
        if (Math.min(...shares.toArray()) < 0 || mix((row) => depths[row] ?? 0) < 0) continue;
        found.push([mix((row) => screen[row][2]), new Vector3(...[0, 1, 2].map((axis) => mix((row) => this.rest[3 * row + axis])))]);
      }
    }
    if (this.parts.every((triangles) => triangles.length === 0)) {
      screen.forEach(([x, y, nearness], row) => Math.hypot(x - pixel.x, y - pixel.y) < 6 && found.push([nearness, pointOf(this.rest, row)]));
    }
    return found.sort((a, b) => b[0] - a[0]).map(([, rest]) => rest);
  }

  /** `shares` has how much of an edit each cage vertex takes. */
  measure(shares) {
    this.influence.fill(0);
    for (let row = 0; row < this.count; row++) {
      for (let at = this.starts[row]; at < this.starts[row + 1]; at++) {
        this.influence[row] += shares[this.columns[at]] * this.weights[at];
      }
    }
  }
}
