"use strict";
// The page's copy of the solver in src/core/pose/rigid/descent.cpp, which explains the method. A pose has three numbers for
// each of the cage's vertices.

/** Sparse rows over the cage's vertices. */
function decodeRows({ starts, columns, values, slopes }) {
  return { starts: decode(starts, Int32Array), columns: decode(columns, Uint16Array), values: decode(values, Float32Array), slopes: decode(slopes, Float32Array) };
}

/** A row's pairs of a vertex and its weight. */
function rowOf({ starts, columns, values }, row) {
  return Array.from(columns.subarray(starts[row], starts[row + 1]), (vertex, at) => [vertex, values[starts[row] + at]]);
}

const positionOf = (weights, pose) => weights.reduce((sum, [vertex, weight]) => sum.addScaledVector(pointOf(pose, vertex), weight), new Vector3());

const BODY = (() => {
  const samples = decode(data.body.samples, Float32Array), sampleRows = decodeRows(data.body.sampleRows);
  const clusters = decode(data.body.clusters, Float64Array), clusterRows = decodeRows(data.body.clusterRows);
  return {
    ...data.body,
    samples: Array.from({ length: samples.length / 4 }, (_, at) => ({
      position: new Vector3().fromArray(samples, 4 * at), measure: samples[4 * at + 3], weights: rowOf(sampleRows, at),
    })),
    clusters: Array.from({ length: clusters.length / 5 }, (_, at) => ({
      position: new Vector3().fromArray(clusters, 5 * at), measure: clusters[5 * at + 3], flesh: clusters[5 * at + 4], weights: rowOf(clusterRows, at),
    })),
    clusterRows,
    stiffness: decode(data.body.stiffness, Float64Array), // row, column and value, for one triangle
    spread: decode(data.body.spread, Float32Array), // the cage in a pose in which no limbs touch
  };
})();

/** A cluster's mean Jacobian, row by row. */
function clusterJacobian(cluster, pose, jacobian = new Float64Array(9)) {
  const { starts, columns, slopes } = BODY.clusterRows;
  jacobian.fill(0)[8] = Number(data.dimension === 2);
  for (let at = starts[cluster]; at < starts[cluster + 1]; at++) {
    for (let i = 0; i < 3; i++) for (let j = 0; j < 3; j++) jacobian[3 * i + j] += pose[3 * columns[at] + i] * slopes[3 * at + j];
  }
  return jacobian;
}

/** Adds the forces of a stress in a cluster, which is `factor` times a matrix, row by row. */
function addStress(cluster, factor, matrix, forces) {
  const { starts, columns, slopes } = BODY.clusterRows;
  for (let at = starts[cluster]; at < starts[cluster + 1]; at++) {
    for (let i = 0; i < 3; i++) for (let j = 0; j < 3; j++) forces[3 * columns[at] + i] += factor * matrix[3 * i + j] * slopes[3 * at + j];
  }
}

function cofactorsOf(matrix, cofactors = new Float64Array(9)) {
  for (let k = 0; k < 9; k++) {
    const a = (k - (k % 3) + 3) % 9, b = (a + 3) % 9, i = (k + 1) % 3, j = (k + 2) % 3;
    cofactors[k] = matrix[a + i] * matrix[b + j] - matrix[a + j] * matrix[b + i];
  }
  return cofactors;
}

const determinantOf = (matrix) => inner(matrix, cofactorsOf(matrix)) / 3;

/** The nearest matrix with perpendicular rows of length one, by Newton's method. */
function nearestRotation(matrix) {
  for (let round = 0; round < 8; round++) {
    const cofactors = cofactorsOf(matrix), determinant = inner(matrix, cofactors) / 3, scale = Math.cbrt(determinant);
    if (!(determinant > 1e-9)) return [1, 0, 0, 0, 1, 0, 0, 0, 1];
    matrix = matrix.map((value, at) => (value / scale + (cofactors[at] * scale) / determinant) / 2);
  }
  return matrix;
}

/** The Cholesky factor of a symmetric matrix. Each row is kept from its first entry on, so neighbours are put together. */
class Factor {
  constructor(rows, shift = 1e-4) {
    const seen = new Set();
    for (let start = 0; start < rows.length; start++) {
      const part = new Set(seen.has(start) ? [] : [start]);
      for (const vertex of part) for (const other of rows[vertex].keys()) part.add(other);
      for (const vertex of part) seen.add(vertex);
    }
    this.order = [...seen].reverse();
    const places = [];
    this.order.forEach((vertex, place) => (places[vertex] = place));
    this.rows = [];
    this.order.forEach((vertex, place) => {
      const first = Math.min(place, ...Array.from(rows[vertex].keys(), (other) => places[other])), row = new Float64Array(place + 1 - first);
      for (const [other, value] of rows[vertex]) if (places[other] <= place) row[places[other] - first] = value;
      this.rows.push(row);
      for (let column = first; column <= place; column++) {
        const above = this.rows[column], aboveFirst = column + 1 - above.length;
        let value = row[column - first];
        for (let k = Math.max(first, aboveFirst); k < column; k++) value -= row[k - first] * above[k - aboveFirst];
        row[column - first] = column < place ? value / above[above.length - 1] : Math.sqrt(Math.max(value, 0) + shift);
      }
    });
  }

  solve(vectors, width = 3) {
    const { order, rows } = this;
    for (let axis = 0; axis < Math.min(width, data.dimension); axis++) {
      const work = Float64Array.from(order, (vertex) => vectors[width * vertex + axis]);
      rows.forEach((row, place) => {
        const last = row.length - 1;
        for (let k = 0; k < last; k++) work[place] -= row[k] * work[place - last + k];
        work[place] /= row[last];
      });
      for (let place = rows.length - 1; place >= 0; place--) {
        const row = rows[place], last = row.length - 1, value = (work[place] /= row[last]);
        for (let k = 0; k < last; k++) work[place - last + k] -= row[k] * value;
        vectors[width * order[place] + axis] = value;
      }
    }
    return vectors;
  }
}

function inner(a, b) {
  let sum = 0;
  for (let at = 0; at < a.length; at++) sum += a[at] * b[at];
  return sum;
}

const addScaled = (a, factor, b) => a.map((value, at) => value + factor * b[at]);

/** A symmetric matrix, as a Map for each row. */
function matrixOf(springs, stiffnessFactor) {
  const rows = Array.from({ length: data.rest.length / 3 }, () => new Map());
  const add = (row, column, value) => rows[row].set(column, (rows[row].get(column) ?? 0) + value);
  for (let at = 0; at < BODY.stiffness.length; at += 3) {
    const [row, column, value] = BODY.stiffness.subarray(at, at + 3);
    add(row, column, stiffnessFactor * value);
    if (row !== column) add(column, row, stiffnessFactor * value);
  }
  for (const { weights, strength } of springs) {
    for (const [row, one] of weights) for (const [column, other] of weights) add(row, column, strength * one * other);
  }
  return rows;
}

class Descent {
  memory = [];

  /** A spring has `weights` and a `strength`. */
  constructor(springs, volume) {
    Object.assign(this, { springs, volume, stiffnessFactor: 1 + volume / 4 });
    this.quadratic = matrixOf(springs, 1).map((row) => [Int32Array.from(row.keys()), Float64Array.from(row.values())]);
    this.factor = new Factor(matrixOf(springs, this.stiffnessFactor));
  }

  /** Sets where each spring pulls to. */
  aim(targets) {
    this.pull = new Float64Array(data.rest.length);
    this.springs.forEach(({ weights, strength }, index) => {
      const { x, y, z } = targets[index];
      for (const [vertex, weight] of weights) {
        this.pull[3 * vertex] += strength * weight * x;
        this.pull[3 * vertex + 1] += strength * weight * y;
        this.pull[3 * vertex + 2] += strength * weight * z;
      }
    });
  }

  /** The energy, but for a constant, and half its gradient. */
  measure(pose) {
    const gradient = this.pull.map((value) => -value);
    this.quadratic.forEach(([others, entries], row) => {
      for (let at = 0; at < others.length; at++) for (let k = 0; k < 3; k++) gradient[3 * row + k] += entries[at] * pose[3 * others[at] + k];
    });
    let energy = inner(pose, gradient) - inner(pose, this.pull);
    const jacobian = new Float64Array(9), cofactors = new Float64Array(9);
    BODY.clusters.forEach(({ measure }, cluster) => {
      const growth = inner(jacobian, cofactorsOf(clusterJacobian(cluster, pose, jacobian), cofactors)) / 3 - 1;
      energy += measure * growth * (this.volume * growth - 2);
      addStress(cluster, measure * (this.volume * growth - 1), cofactors, gradient);
    });
    return { energy, gradient };
  }

  direction(gradient) {
    let direction = gradient.map((value) => -value);
    const amounts = this.memory.map(({ step, change, curvature }) => {
      const amount = inner(step, direction) / curvature;
      direction = addScaled(direction, -amount, change);
      return amount;
    });
    return this.memory.reduceRight(
      (sum, { step, change, curvature }, age) => addScaled(sum, amounts[age] - inner(change, sum) / curvature, step),
      this.factor.solve(direction));
  }

  /** The pose after that many rounds, or once it has settled. */
  run(pose, rounds = 3000) {
    let here = this.measure(pose);
    for (let round = 0; round < rounds; round++) {
      const direction = this.direction(here.gradient), slope = inner(here.gradient, direction);
      if (!(slope < -1e-10)) break;
      let length = 2, trial, there;
      do {
        length /= 2;
        there = this.measure((trial = addScaled(pose, length, direction)));
      } while (!(there.energy <= here.energy + 1e-3 * length * slope) && length > 1e-9);
      if (length <= 1e-9) break;
      const step = addScaled(trial, -1, pose), change = addScaled(there.gradient, -1, here.gradient), curvature = inner(step, change);
      if (curvature > 0) this.memory = [{ step, change, curvature }, ...this.memory.slice(0, 11)];
      [pose, here] = [trial, there];
    }
    return pose;
  }

  /** The pose that meets the springs, and in which the clusters keep the turns that they have in this one. */
  leap(pose) {
    const right = addScaled(this.pull, 1e-4, pose);
    BODY.clusters.forEach(({ measure }, cluster) => addStress(cluster, this.stiffnessFactor * measure, nearestRotation(clusterJacobian(cluster, pose)), right));
    this.memory = [];
    return this.factor.solve(right);
  }
}

/** Ties each sample to where a pose puts it. */
class Stiffening {
  constructor(rigidity) {
    const strength = (BODY.tieStrength * (1 - rigidity)) / rigidity + 2;
    this.rigidity = rigidity;
    this.descent = new Descent(BODY.samples.map(({ weights, measure }) => ({ weights, strength: strength * measure })), BODY.stiffeningVolume);
  }

  run(pose, rounds) {
    this.descent.aim(BODY.samples.map(({ weights }) => positionOf(weights, pose)));
    this.descent.memory = [];
    return this.descent.run(pose, rounds);
  }
}
