"use strict";
// How an edit of the selection reaches the cage's other vertices: soft selection and mirroring.

/** The edges of the cage's own polygons, each once, between vertices that have weight. */
const CAGE_EDGES = (() => {
  const handles = new Set(data.handles), edges = new Map();
  // A mended cage's polygons may use vertices that were merged, and then its facets stand in.
  const facets = Array.from({ length: data.facets.length / data.dimension }, (_, at) => data.facets.slice(data.dimension * at, data.dimension * (at + 1)));
  for (const polygon of data.polygons.flat().every((vertex) => handles.has(vertex)) ? data.polygons : facets) {
    polygon.forEach((start, k) => {
      const edge = [start, polygon[(k + 1) % polygon.length]].sort((a, b) => a - b);
      edges.set(edge.join(), edge);
    });
  }
  return [...edges.values()];
})();

/** How much of an edit each vertex takes. It fades along the cage at rest, so that a neighbouring limb stays. */
function softShares(selected, radius) {
  const distances = new Float64Array(data.rest.length / 3).fill(Infinity);
  const length = (start, end) => pointOf(data.rest, start).distanceTo(pointOf(data.rest, end));
  for (const vertex of selected) distances[vertex] = 0;
  // A handle inside the cage has no edges, so it is linked to every vertex in reach.
  const onEdges = new Set(CAGE_EDGES.flat()), inner = radius > 0 ? data.handles.filter((vertex) => !onEdges.has(vertex)) : [];
  const links = [...CAGE_EDGES, ...inner.flatMap((vertex) => data.handles.map((other) => [vertex, other]))]
    .map(([start, end]) => [start, end, length(start, end)]).filter((link) => link[2] < radius);
  for (let changed = true; changed;) {
    changed = false;
    for (const [start, end, step] of links) {
      const [near, far] = distances[start] < distances[end] ? [start, end] : [end, start];
      if (distances[near] + step >= Math.min(distances[far], radius)) continue;
      distances[far] = distances[near] + step;
      changed = true;
    }
  }
  return distances.map((distance) => (distance === 0 ? 1 : 1 - THREE.Math.smoothstep(distance, 0, radius)));
}

/** A plane through the middle of the cage at rest, and each vertex's image in it, where there is one. */
class Mirror {
  constructor(axis) {
    const points = data.handles.map((vertex) => pointOf(data.rest, vertex)), along = points.map((point) => point.getComponent(axis));
    Object.assign(this, { axis, middle: (Math.min(...along) + Math.max(...along)) / 2, images: new Map() });
    const nearest = points.map((point) => {
      const image = this.reflect(point);
      let best = -1, least = 0.02 ** 2;
      points.forEach((other, index) => {
        const squared = other.distanceToSquared(image);
        if (squared < least) [best, least] = [index, squared];
      });
      return best;
    });
    nearest.forEach((other, index) => nearest[other] === index && this.images.set(data.handles[index], data.handles[other]));
  }

  reflect(point) {
    return point.clone().setComponent(this.axis, 2 * this.middle - point.getComponent(this.axis));
  }

  /** Gives each moved vertex's image the mirrored move. Of a pair that both moved, the side of `lead` decides. */
  apply(before, after, shares, lead) {
    const side = (vertex) => Math.sign(data.rest[3 * vertex + this.axis] - this.middle), leading = side(lead) || 1;
    for (const [vertex, image] of this.images) {
      const decides = shares[vertex] > shares[image] || (shares[vertex] === shares[image] && side(vertex) === leading);
      if (vertex === image) after[3 * vertex + this.axis] = before[3 * vertex + this.axis];
      if (vertex === image || !decides) continue;
      for (let k = 0; k < 3; k++) {
        after[3 * image + k] = before[3 * image + k] + (k === this.axis ? -1 : 1) * (after[3 * vertex + k] - before[3 * vertex + k]);
      }
    }
  }
}

/** The pose after a move, a turn and a scaling about `pivot`, of which each vertex takes its share. */
function editedPose(before, shares, pivot, { shift = new Vector3(), turn = new THREE.Quaternion(), scale = new Vector3(1, 1, 1) }) {
  const after = before.slice();
  shares.forEach((share, vertex) => {
    if (share === 0) return;
    const point = pointOf(before, vertex).sub(pivot).multiply(new Vector3(1, 1, 1).lerp(scale, share));
    point.applyQuaternion(new THREE.Quaternion().slerp(turn, share)).add(pivot).addScaledVector(shift, share);
    if (data.dimension === 2) point.z = 0;
    point.toArray(after, 3 * vertex);
  });
  return after;
}
