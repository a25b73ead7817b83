"use strict";
// The page's copy of src/core/pose/rigid/skeleton.cpp, flesh.cpp and pinning.cpp. A pin has a `rest`, a `target`, a `turn`
// in radians, a `parent` and its `weights`. Parents come before their children.

const { Quaternion } = THREE;

/** The rotation that best takes each pair's first vector to its second; of equally good ones, the nearest to `guess`. */
function bestRotation(pairs, guess) {
  const sum = (i, j) => pairs.reduce((total, [from, to]) => total + from.getComponent(i) * to.getComponent(j), 0);
  const [[xx, xy, xz], [yx, yy, yz], [zx, zy, zz]] = [0, 1, 2].map((i) => [0, 1, 2].map((j) => sum(i, j)));
  const size = 2 * Math.hypot(xx, xy, xz, yx, yy, yz, zx, zy, zz);
  if (size < 1e-12) return guess;
  if (data.dimension === 2) return new Quaternion().setFromAxisAngle(new Vector3(0, 0, 1), Math.atan2(xy - yx, xx + yy));
  // A high power of Horn's matrix keeps only that part of the guess which is a best rotation.
  const matrix = new Matrix4().set(
    size + xx - yy - zz, xy + yx, zx + xz, yz - zy, xy + yx, size - xx + yy - zz, yz + zy, zx - xz,
    zx + xz, yz + zy, size - xx - yy + zz, xy - yx, yz - zy, zx - xz, xy - yx, size + xx + yy + zz);
  for (let squaring = 0; squaring < 22; squaring++) matrix.multiplyScalar(1 / Math.max(...matrix.elements)).multiply(matrix.clone());
  const best = new THREE.Vector4(guess.x + 1e-9, guess.y + 2e-9, guess.z + 3e-9, guess.w).applyMatrix4(matrix);
  return new Quaternion(...best.normalize().toArray());
}

const between = (from, to) => to.clone().sub(from);

/** Each joint's children, and the rotations of the joint and of the bone that ends at it. */
function posedJoints(pins) {
  const joints = pins.map(() => ({ children: [] }));
  pins.forEach((pin, index) => joints[pin.parent]?.children.push(index));
  const boneOf = (index) => ["rest", "target"].map((place) => between(pins[pins[index].parent][place], pins[index][place]));
  const aim = (index, guess) => bestRotation(joints[index].children.map(boneOf), guess);
  pins.forEach(({ parent, turn }, index) => {
    let guess = new Quaternion().setFromAxisAngle(turn.clone().normalize(), turn.length()), fork = index;
    if (parent >= 0) guess.premultiply((joints[index].bone = bestRotation([boneOf(index)], joints[parent].own)));
    while (joints[fork].children.length === 1) fork = joints[fork].children[0];
    if (parent < 0 && turn.length() === 0) guess = aim(fork, guess);
    joints[index].own = aim(index, guess);
  });
  return joints;
}

/** How far a ray goes before it meets the cage at rest. */
const distanceToCage = (() => {
  const corners = data.facets.map((vertex) => pointOf(data.rest, vertex)), hit = new Vector3();
  const raised = (point, z) => point.clone().setZ(z);
  const triangles = Array.from({ length: corners.length / data.dimension }, (_, at) => (data.dimension === 3
    ? corners.slice(3 * at, 3 * at + 3) : [corners[2 * at], raised(corners[2 * at + 1], 1), raised(corners[2 * at + 1], -1)]));
  return (ray) => triangles.reduce((least, [a, b, c]) => (ray.intersectTriangle(a, b, c, false, hit) ? Math.min(least, hit.distanceTo(ray.origin)) : least), Infinity);
})();

/** For each sample, the nearest bone that sees it, and how firmly that holds it. */
function assignFlesh(pins) {
  const bones = pins.flatMap(({ parent, rest }, joint) => (parent >= 0 && rest.distanceTo(pins[parent].rest) > 1e-6
    ? [{ joint, line: new THREE.Line3(pins[parent].rest, rest), distances: [] }] : []));
  if (bones.length === 0) return [];
  const flesh = BODY.samples.map(({ position, isFlesh }) => {
    const near = bones.map((bone) => {
      const spot = bone.line.closestPointToPoint(position, true, new Vector3());
      return { bone, spot, distance: spot.distanceTo(position), along: bone.line.closestPointToPointParameter(position, false), hold: 0 };
    }).sort((a, b) => a.distance - b.distance);
    const sees = ({ spot, distance }) => distanceToCage(new THREE.Ray(spot, between(spot, position).normalize())) > distance - 0.01;
    const seen = isFlesh && near.slice(0, 4).find(sees);
    if (seen && seen.along > 0 && seen.along < 1) seen.bone.distances.push(seen.distance);
    return { ...(seen || near[0]), isSeen: Boolean(seen) };
  });
  for (const bone of bones) bone.radius = bone.distances.sort((a, b) => a - b)[bone.distances.length >> 1] ?? 0;
  for (const own of flesh) {
    const { joint, radius, line } = own.bone, length = line.distance();
    own.isTip = own.along >= 1 && !pins.some(({ parent }) => parent === joint);
    if (own.isSeen && own.isTip) own.hold = Number((own.along - 1) * length > BODY.freeTip * radius);
    else if (own.isSeen && Math.abs(own.along - 0.5) < Math.max(BODY.heldMiddle, 0.5 - (BODY.freeJoint * radius) / length) && own.distance < 2 * radius) {
      own.hold = THREE.Math.clamp(length / radius / 3 - 0.3, 0.1, 1) ** 2;
    }
  }
  releaseWebs(pins, flesh);
  return flesh;
}

const leadsTo = (pins, first, second) => second >= 0 && (first === second || leadsTo(pins, first, pins[second].parent));

function releaseWebs(pins, flesh) {
  const claims = Array.from({ length: data.rest.length / 3 }, () => new Map());
  const held = flesh.flatMap((own, sample) => (own.hold > 0 ? [[own, own.bone.joint, BODY.samples[sample].weights]] : []));
  for (const [, joint, weights] of held) for (const [vertex, weight] of weights) claims[vertex].set(joint, (claims[vertex].get(joint) ?? 0) + Math.max(weight, 0));
  for (const [own, joint, weights] of held) {
    let contested = 0;
    for (const [vertex, weight] of weights) {
      let foreign = 0, total = 1e-9;
      for (const [other, claim] of claims[vertex]) {
        if (!leadsTo(pins, pins[joint].parent, other) && !leadsTo(pins, pins[other].parent, joint)) foreign += claim;
        total += claim;
      }
      contested += (Math.abs(weight) * foreign) / total;
    }
    own.hold /= 1 + (contested / BODY.mostContested) ** 2;
  }
}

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

/** Is prepared for some pins, and then takes them to any targets. */
class Pinning {
  constructor(pins) {
    this.pins = pins;
    this.flesh = assignFlesh(pins);
    this.held = this.flesh.flatMap((own, sample) => (own.hold > 0 ? [sample] : []));
    // A rig's root often lies on the floor. It steers its bones, but it is no point of the shape.
    const isAdrift = ({ rest, parent }, index) => (parent >= 0 || pins.some((other) => other.parent === index)) &&
      [0, 1, 2].slice(0, data.dimension).some((axis) => [-1, 1].some((sign) => distanceToCage(new THREE.Ray(rest, new Vector3().setComponent(axis, sign))) === Infinity));
    this.descent = new Descent([
      ...pins.map((pin, index) => ({ weights: pin.weights, strength: isAdrift(pin, index) ? 1e-3 : BODY.pinStrength })),
      ...this.held.map((sample) => ({ weights: BODY.samples[sample].weights, strength: BODY.holdStrength * this.flesh[sample].hold * BODY.samples[sample].measure })),
    ], this.flesh.length > 0 ? BODY.jointVolume : BODY.pinVolume);
  }

  isFor(pins) {
    return pins.length === this.pins.length && pins.every((pin, index) => pin.rest === this.pins[index].rest && pin.parent === this.pins[index].parent);
  }

  move(pins, pose, rounds) {
    const joints = posedJoints(pins), rotationOf = (sample) => joints[this.flesh[sample].bone.joint][this.flesh[sample].isTip ? "own" : "bone"];
    const carried = this.held.map((sample) => {
      const { bone, isTip } = this.flesh[sample], along = isTip ? 1 : this.flesh[sample].along, end = pins[bone.joint], start = pins[end.parent];
      return between(start.rest.clone().lerp(end.rest, along), BODY.samples[sample].position).applyQuaternion(rotationOf(sample)).add(start.target.clone().lerp(end.target, along));
    });
    this.descent.aim([...pins.map((pin) => pin.target), ...carried]);
    const turned = Math.max(...joints.map(({ own }, index) => own.angleTo(this.joints?.[index].own ?? new Quaternion())));
    this.joints = joints;
    return this.descent.run(this.held.length > 0 && turned > 0.4 ? this.descent.jump(rotationOf) : this.carriedAlong(pins, pose), rounds);
  }

  /** The pose moved as one body, if that explains most of what the pins have done. */
  carriedAlong(pins, pose) {
    const reached = pins.map((pin) => positionOf(pin.weights, pose)), start = meanOf(reached), end = meanOf(pins.map((pin) => pin.target));
    const turn = bestRotation(pins.map((pin, index) => [between(start, reached[index]), between(end, pin.target)]), new Quaternion());
    const moved = (point) => between(start, point).applyQuaternion(turn).add(end);
    const miss = (points) => points.reduce((sum, point, index) => sum + point.distanceToSquared(pins[index].target), 0);
    if (miss(reached.map(moved)) > 0.3 * miss(reached)) return pose;
    this.descent.memory = [];
    return Float64Array.from(Array.from({ length: pose.length / 3 }, (_, vertex) => moved(pointOf(pose, vertex)).toArray()).flat());
  }
}
