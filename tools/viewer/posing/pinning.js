"use strict";
// The page's copy of src/core/pose/rigid/pinning.cpp, riders.cpp and control.cpp.

/** The weights of any point, from a linear fit to those of the nearest samples. */
function weightsAt(point) {
  const near = BODY.samples.map((sample) => [sample.position.distanceTo(point), sample]).sort((a, b) => a[0] - b[0]).slice(0, 24);
  const reach = 1.1 * near.at(-1)[0], moments = new Matrix4().makeScale(1e-9, 1e-9, 1e-9), weights = new Map();
  moments.elements[15] = 0;
  const levers = near.map(([distance, { position }]) => [(1 - (distance / reach) ** 2) ** 2, [...between(point, position).divideScalar(reach).toArray(), 1]]);
  for (const [share, lever] of levers) moments.elements.forEach((value, at) => (moments.elements[at] = value + share * lever[at >> 2] * lever[at % 4]));
  const slope = new Matrix4().getInverse(moments).elements.slice(12);
  levers.forEach(([share, lever], index) => {
    for (const [vertex, weight] of near[index][1].weights) weights.set(vertex, (weights.get(vertex) ?? 0) + share * inner(slope, lever) * weight);
  });
  return [...weights];
}

class Pinning {
  constructor(pins) {
    this.descent = new Descent(pins.map(({ weights }) => ({ weights, strength: BODY.pinStrength })), BODY.pinVolume);
    this.driven = pins.map(({ weights }) => leaderOf(weights));
  }

  move(pins, pose, rounds) {
    const targets = pins.map((pin) => pin.target), reachedIn = (own) => pins.map((pin) => positionOf(pin.weights, own));
    const misses = (points) => points.map((point, index) => point.distanceTo(targets[index])), reached = reachedIn(pose), motion = bestMotion(reached, targets);
    // The pose moves as one body first, if that explains most of what the pins have done.
    if (Math.hypot(...misses(reached.map(motion))) ** 2 <= 0.3 * Math.hypot(...misses(reached)) ** 2) {
      pose = Float64Array.from(Array.from({ length: pose.length / 3 }, (_, vertex) => motion(pointOf(pose, vertex)).toArray()).flat());
      this.descent.memory = [];
    }
    this.descent.aim(targets);
    return this.descent.run(Math.max(...misses(reachedIn(pose))) > BODY.farStep ? this.descent.leap(pose) : pose, rounds);
  }
}

/** The pieces of the cage that nothing drives. A prop has its `joint`, and any other the `anchors` that it follows. */
function findRiders(pins, driven, props) {
  const drivenPieces = new Set(driven.filter((vertex) => !props.has(vertex)).map((vertex) => BODY.pieces[vertex]));
  const isDriven = ({ weights }) => drivenPieces.has(BODY.pieces[leaderOf(weights)]);
  return [...new Set(BODY.pieces)].filter((piece) => piece >= 0 && !drivenPieces.has(piece)).map((piece) => {
    const vertices = data.handles.filter((vertex) => BODY.pieces[vertex] === piece);
    const centre = new THREE.Box3().setFromPoints(vertices.map((vertex) => pointOf(data.rest, vertex))).getCenter(new Vector3());
    const near = BODY.clusters.filter((cluster) => cluster.flesh > 0 && isDriven(cluster)).sort((a, b) => a.position.distanceTo(centre) - b.position.distanceTo(centre)).slice(0, 16);
    const nearPins = pins.filter((pin) => isDriven(pin) && pin.rest.distanceTo(centre) < 1.5 * near[0]?.position.distanceTo(centre));
    return { vertices, joint: props.get(vertices[0]), anchors: [...near.map((own) => [own.position, own.weights, 1]), ...nearPins.map((pin) => [pin.rest, pin.weights, 1e3])] };
  }).filter(({ joint, anchors }) => joint !== undefined || anchors.length > 0);
}

/** Is prepared for some pins or joints, and then takes them to any targets. */
class Control {
  constructor(pins) {
    const skin = givenSkin(pins) ?? (pins.some((pin) => pin.parent >= 0) ? skinByHeat(pins) : null);
    this.pins = pins;
    this.solver = skin ? new Armature(pins, skin) : new Pinning(pins);
    this.riders = findRiders(pins, this.solver.driven, skin?.props ?? new Map());
  }

  isFor(pins) {
    return pins.length === this.pins.length && pins.every((pin, index) => pin.rest === this.pins[index].rest && pin.parent === this.pins[index].parent);
  }

  move(pins, start, rounds) {
    const pose = this.solver.move(pins, start, rounds).slice();
    for (const { vertices, joint, anchors } of this.riders) {
      const motion = joint !== undefined ? this.solver.motions[joint].carry
        : bestMotion(anchors.map(([rest]) => rest), anchors.map(([, weights]) => positionOf(weights, pose)), anchors.map(([, , weight]) => weight));
      for (const vertex of vertices) motion(pointOf(data.rest, vertex)).toArray(pose, 3 * vertex);
    }
    return pose;
  }
}
