"use strict";
// The user's pins and joints: adding, dragging, mirroring and removing them. No list or pin is changed in place, so the
// history can keep them.

const JOINT_WEIGHTS = decodeRows(BODY.skeleton.weights);

function makePin(rest, pose, parent = -1, weights = weightsAt(rest), name = "") {
  return { name, rest, parent, weights, target: positionOf(weights, pose), turn: new Vector3(), size: [1, 1] };
}

/** From rows of a `name`, a `parent`'s row, a `rest` and perhaps a `target` and a `turn`, in the user's units and any order. */
function pinsFromRows(rows, pose) {
  const order = new Set(rows.flatMap((row, index) => (row.parent < 0 ? [index] : [])));
  for (const index of order) rows.forEach((row, child) => row.parent === index && order.add(child));
  if (order.size < rows.length) throw new Error(`the joint '${rows.find((_, index) => !order.has(index)).name}' is its own ancestor`);
  const sorted = [...order], place = (point) => pointOf(inUnitBox([point.length === 2 ? AXIS_NAMES.map((_, axis) => point[data.axes.indexOf(axis)]) : point]), 0);
  return sorted.map((index) => {
    const { name, parent, rest, target, turn, size = [1, 1] } = rows[index];
    // A joint that the page came with keeps its `row` there, and its exact weights.
    const isHere = (joint) => place(joint.rest).distanceTo(place(rest)) < 1e-3;
    const row = [data.joints.findIndex((joint) => isHere(joint) && joint.name === name), data.joints.findIndex(isHere)].find((own) => own >= 0);
    const pin = makePin(place(rest), pose, sorted.indexOf(parent), row === undefined ? undefined : rowOf(JOINT_WEIGHTS, row), name);
    return { ...pin, row, size, ...(target && { target: place(target) }), ...(turn && { turn: new Vector3(...data.axes.map((axis) => (turn[axis] * Math.PI) / 180)) }) };
  });
}

class Rig {
  selected = -1;

  constructor(viewer) {
    this.viewer = viewer;
  }

  solve(pins, pose, rounds) {
    if (pins.length === 0) return pose;
    if (!this.control?.isFor(pins)) this.control = new Control(pins);
    return this.control.move(pins, pose, rounds);
  }

  /** The pin under the pixel, or -1. */
  pick(pixel, reach) {
    const distances = this.viewer.pins.map((pin) => pixel.distanceTo(new Vector2(...this.viewer.camera.toScreen(pin.target))));
    return Math.min(...distances) < reach ? distances.indexOf(Math.min(...distances)) : -1;
  }

  /** The pin that mirrors this one, which may be itself, or -1. */
  imageOf(pins, index) {
    const image = index >= 0 && this.viewer.mirror?.reflect(pins[index].rest);
    return image ? pins.findIndex((pin) => pin.rest.distanceTo(image) < 0.005) : -1;
  }

  /** Adds a pin on the shape under the pixel, or a joint midway through it. Returns its index, or -1. */
  add(pixel) {
    const { mesh, camera, mirror, pose, tool } = this.viewer, [front, back = front] = mesh.hits(camera, pixel);
    if (!front) return -1;
    const rest = front.clone().lerp(back, tool === "bones" ? 0.5 : 0), parent = tool === "bones" ? this.selected : -1;
    if (data.dimension === 2) rest.z = 0;
    const pins = [...this.viewer.pins, makePin(rest, pose, parent)], image = mirror?.reflect(rest);
    this.selected = pins.length - 1;
    if (image?.distanceTo(rest) > 0.03) pins.push(makePin(image, pose, this.imageOf(pins, parent) >= 0 ? this.imageOf(pins, parent) : parent));
    this.viewer.commit(pose, pins);
    return this.selected;
  }

  /** Its children get its parent. */
  remove(index) {
    const { pins, pose } = this.viewer, renumbered = (parent) => (parent === index ? pins[index].parent : parent - Number(parent > index));
    if (index < 0) return;
    const left = pins.filter((_, other) => other !== index).map((pin) => ({ ...pin, parent: renumbered(pin.parent) }));
    this.selected = -1;
    this.viewer.commit(this.solve(left, pose), left);
  }

  /** A pin moves by `shift`. A joint swings about its parent instead, with all beyond it, or turns itself by `twist`. */
  dragged(pins, index, shift, twist) {
    const { parent, target } = pins[index], isBeyond = (other) => leadsTo(pins, index, other);
    let move = (point) => point.clone().add(shift), turn = pins[index].turn;
    const turnAbout = (pivot, rotation) => (point) => between(pivot, point).applyQuaternion(rotation).add(pivot);
    if (twist) {
      const joints = posedJoints(pins), [child] = joints[index].children;
      const axis = child === undefined || data.dimension === 2 ? this.viewer.camera.towardsViewer : between(target, pins[child].target).normalize();
      const rotation = new Quaternion().setFromAxisAngle(axis, twist);
      const { x, y, z, w } = (joints[index].bone?.clone().conjugate() ?? new Quaternion()).multiply(rotation).multiply(joints[index].own);
      turn = new Vector3(x, y, z).setLength(2 * Math.atan2(Math.hypot(x, y, z), w));
      move = turnAbout(target, rotation);
    } else if (parent >= 0) {
      const bone = between(pins[parent].target, target);
      move = turnAbout(pins[parent].target, new Quaternion().setFromUnitVectors(bone.clone().normalize(), bone.add(shift).normalize()));
    }
    return pins.map((pin, other) => (isBeyond(other) ? { ...pin, target: move(pin.target), turn: other === index ? turn : pin.turn } : pin));
  }

  drag(before, index, shift, twist) {
    let pins = this.dragged(before, index, shift, twist);
    const image = this.imageOf(before, index), { mirror, pose } = this.viewer;
    if (image >= 0 && image !== index) pins = this.dragged(pins, image, shift.clone().setComponent(mirror.axis, -shift.getComponent(mirror.axis)), -twist);
    this.viewer.show(this.solve(pins, pose, BODY.dragRounds), pins, BODY.dragRounds);
  }
}
