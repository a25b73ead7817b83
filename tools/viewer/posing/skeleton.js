"use strict";
// The page's copy of src/core/pose/bones/skeleton.cpp. A pin has a `rest`, a `target`, a `turn` in radians, a `size`, which
// is its bone's length and girth as factors, a `parent` and its `weights`. Parents come before their children.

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

const leadsTo = (pins, first, second) => second >= 0 && (first === second || leadsTo(pins, first, pins[second].parent));

/** The rigid motion that best takes some points to others, as a function with its `turn`. */
function bestMotion(from, to, weights = from.map(() => 1)) {
  const total = weights.reduce((sum, weight) => sum + weight);
  const [start, end] = [from, to].map((points) => points.reduce((sum, point, at) => sum.addScaledVector(point, weights[at] / total), new Vector3()));
  const turn = bestRotation(from.map((point, at) => [between(start, point).multiplyScalar(weights[at]), between(end, to[at])]), new Quaternion());
  return Object.assign((point) => between(start, point).applyQuaternion(turn).add(end), { turn });
}

/** Each joint's children, and the rotations of the joint and of the bone that ends at it. */
function posedJoints(pins) {
  const joints = pins.map(() => ({ children: [] }));
  pins.forEach((pin, index) => joints[pin.parent]?.children.push(index));
  const boneOf = (index) => ["rest", "target"].map((place) => between(pins[pins[index].parent][place], pins[index][place]));
  const aim = (index, guess) => bestRotation(joints[index].children.map(boneOf), guess);

  const guessForRoot = (root) => {
    const chain = [root];
    while (joints[chain.at(-1)].children.length === 1) chain.push(joints[chain.at(-1)].children[0]);
    if (joints[chain.at(-1)].children.length > 0 || chain.length === 1) return aim(chain.at(-1), new Quaternion());
    const along = boneOf(chain[1])[0].normalize(), bend = (joint) => between(pins[root].rest, pins[joint].rest).cross(along).length();
    const three = [root, chain[1], chain.find((joint) => bend(joint) >= 0.01) ?? chain.at(-1)];
    const motion = bestMotion(...["rest", "target"].map((place) => three.map((joint) => pins[joint][place])));
    const left = three.reduce((sum, joint) => sum + motion(pins[joint].rest).distanceToSquared(pins[joint].target), 0);
    return aim(root, new Quaternion()).clone().slerp(aim(root, motion.turn), 1 / (1 + (left / (0.01 * bend(three[2]) ** 2 + 1e-12)) ** 2));
  };

  pins.forEach(({ parent, turn }, index) => {
    const guess = new Quaternion().setFromAxisAngle(turn.clone().normalize(), turn.length());
    if (parent >= 0) guess.premultiply((joints[index].bone = bestRotation([boneOf(index)], joints[parent].own)));
    joints[index].own = aim(index, parent < 0 && turn.length() === 0 ? guessForRoot(index) : guess);
  });
  return joints;
}

/** For each joint, how it shapes its flesh, and the dual quaternion by which it then moves that. */
function jointMotions(pins) {
  const joints = posedJoints(pins), motions = [];
  pins.forEach(({ parent, rest, target, size: [length, girth] }, index) => {
    const { children, own: turn } = joints[index], bones = children.map((child) => between(rest, pins[child].rest));
    const axis = (children.length !== 1 && parent >= 0 ? between(pins[parent].rest, rest) : bones.toSorted((a, b) => b.length() - a.length())[0]?.clone() ?? new Vector3()).normalize();
    const scaled = (along, across) => (vector) => vector.clone().multiplyScalar(across).addScaledVector(axis, (along - across) * axis.dot(vector));
    const before = bones[0]?.length(), stretch = children.length === 1 ? 1 + ((target.distanceTo(pins[children[0]].target) - before) * Math.min(before / 0.01, 1)) / Math.max(before, 0.01) : 1;
    const above = motions[parent], bone = above?.sizing(between(pins[parent].target, target).applyQuaternion(above.turn.clone().conjugate()));
    const unturned = above ? bone.clone().add(above.unturned) : rest, place = above ? bone.applyQuaternion(above.turn).add(above.place) : target;
    const half = between(unturned.clone().applyQuaternion(turn), place).divideScalar(2), shaping = scaled(length * stretch, girth);
    motions.push({
      turn, unturned, place, sizing: scaled(length, girth), shift: new Quaternion(half.x, half.y, half.z, 0).multiply(turn),
      shape: (point) => shaping(between(rest, point)).add(unturned), carry: (point) => between(rest, point).applyQuaternion(turn).add(place),
    });
  });
  return motions;
}

/** `shares` has pairs of a joint and its weight, the strongest first. */
function skinPoint(point, shares, motions) {
  const shaped = new Vector3(), [real, dual] = [0, 1].map(() => new THREE.Vector4(0, 0, 0, 0));
  for (const [joint, share] of shares) {
    const { turn, shift, shape } = motions[joint], weight = turn.dot(motions[shares[0][0]].turn) < 0 ? -share : share;
    shaped.addScaledVector(shape(point), share);
    real.addScaledVector(turn, weight);
    dual.addScaledVector(shift, weight);
  }
  const shift = new Quaternion(...dual.divideScalar(real.length()).toArray()), turn = new Quaternion(...real.normalize().toArray());
  return { shaped, turn, position: shaped.clone().applyQuaternion(turn).addScaledVector(shift.multiply(turn.clone().conjugate()), 2) };
}
