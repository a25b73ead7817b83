"use strict";
// The page's copy of src/core/pose/bones/body_skin.cpp, for joints that the user makes. A skin has pairs of a joint and its
// weight for each of the cage's `vertices` and of the `clusters`, and the vertices that a bone has `reached`.

/** How far a ray goes before it meets the spread cage. */
const distanceToCage = (() => {
  const corners = data.facets.map((vertex) => pointOf(BODY.spread, vertex)), hit = new Vector3();
  const raised = (point, z) => point.clone().setZ(z);
  const triangles = Array.from({ length: corners.length / data.dimension }, (_, at) => (data.dimension === 3
    ? corners.slice(3 * at, 3 * at + 3) : [corners[2 * at], raised(corners[2 * at + 1], 1), raised(corners[2 * at + 1], -1)]));
  return (ray) => triangles.reduce((least, [a, b, c]) => (ray.intersectTriangle(a, b, c, false, hit) ? Math.min(least, hit.distanceTo(ray.origin)) : least), Infinity);
})();

/** As rigid::Shares::strongest. */
function strongestShares(pairs) {
  const sorted = pairs.toSorted((a, b) => b[1] - a[1]);
  if (!(sorted[0]?.[1] > 0)) return [[0, 1]];
  const floor = Math.min(Math.max(BODY.skinCut, sorted[4]?.[1] ?? 0), 0.9 * sorted[0][1]);
  const kept = sorted.slice(0, 4).filter(([, weight]) => weight > floor).map(([joint, weight]) => [joint, (weight - floor) ** BODY.skinPower]);
  const total = kept.reduce((sum, [, weight]) => sum + weight, 0);
  return kept.map(([joint, weight]) => [joint, weight / total]);
}

const leaderOf = (weights) => weights.reduce((best, own) => (own[1] > best[1] ? own : best))[0];

/** The skin that the page came with, if these are still its joints. */
function givenSkin(pins) {
  const { vertices, clusters, reached = [], props = [], isGiven } = BODY.skeleton;
  const numbers = data.joints.map((_, row) => pins.findIndex((pin) => pin.row === row));
  const fits = data.joints.every(({ parent }, row) => numbers[row] >= 0 && pins[numbers[row]].parent === (numbers[parent] ?? -1));
  if (!vertices || !fits || pins.some((pin) => pin.row === undefined && pin.parent >= 0)) return null;
  const renumbered = (rows) => rows.map((pairs) => (pairs ?? []).map(([row, weight]) => [numbers[row], weight]));
  return { vertices: renumbered(vertices), clusters: renumbered(clusters), reached, props: new Map(props.map(([vertex, row]) => [vertex, numbers[row]])), isGiven };
}

function skinByHeat(pins) {
  const places = pins.map((pin) => positionOf(pin.weights, BODY.spread)), count = data.rest.length / 3;
  const isInside = (point) => [0, 1, 2].slice(0, data.dimension).every((axis) => [-1, 1].every((sign) => distanceToCage(new THREE.Ray(point, new Vector3().setComponent(axis, sign))) < Infinity));
  const all = pins.flatMap(({ parent }, end) => (parent < 0 ? [] : [{ joint: parent, end, line: new THREE.Line3(places[parent], places[end]), isLast: !pins.some((pin) => pin.parent === end) }]));
  // A rig's root often lies on the floor. It steers its bones, but it is no point of the shape.
  const inner = all.filter(({ joint, line }) => pins[joint].parent >= 0 || [0.3, 0.5].every((share) => isInside(line.at(share, new Vector3()))));
  const bones = inner.length > 0 ? inner : all;

  const heats = pins.map(() => new Float64Array(count)), rows = Array.from({ length: count }, () => new Map()), reached = new Set();
  const add = (row, column, value) => rows[row].set(column, (rows[row].get(column) ?? 0) + value);
  for (const { weights, measure } of BODY.samples) {
    const point = positionOf(weights, BODY.spread);
    const near = bones.map((bone) => {
      const along = bone.line.closestPointToPointParameter(point, true) || 0, spot = bone.line.at(along, new Vector3());
      return { spot, distance: spot.distanceTo(point), joint: along >= 1 && bone.isLast ? bone.end : bone.joint };
    }).sort((a, b) => a.distance - b.distance).slice(0, 6);
    const seen = near.find(({ spot, distance }) => distanceToCage(new THREE.Ray(spot, between(spot, point).normalize())) > distance - 0.01);
    const first = seen ?? near[0], sources = near.filter(({ spot }) => spot.distanceTo(first.spot) < 1e-6);
    const heat = (measure * (seen ? 1 : 1e-3) * BODY.boneHeat) / (first.distance + 0.01) ** 2;
    if (seen) reached.add(leaderOf(weights));
    for (const [vertex, weight] of weights.filter(([, own]) => own > 0)) {
      add(vertex, vertex, weight * heat);
      for (const { joint } of sources) heats[joint][vertex] += (weight * heat) / sources.length;
      for (const [other, share] of weights.filter(([own, value]) => own !== vertex && value > 0)) {
        const conductance = (data.dimension * measure * weight * share) / (pointOf(BODY.spread, vertex).distanceToSquared(pointOf(BODY.spread, other)) + 1e-12);
        add(vertex, vertex, conductance);
        add(vertex, other, -conductance);
      }
    }
  }
  const factor = new Factor(rows, 1e-14), spread = heats.map((heat) => factor.solve(heat, 1));
  return {
    vertices: rows.map((_, vertex) => spread.map((own, joint) => [joint, own[vertex]]).filter(([, weight]) => weight > 1e-3)),
    clusters: BODY.clusters.map(({ weights }) => strongestShares(spread.map((own, joint) => [joint, weights.reduce((sum, [vertex, weight]) => sum + weight * own[vertex], 0)]))),
    reached: [...reached],
    props: new Map(),
  };
}
