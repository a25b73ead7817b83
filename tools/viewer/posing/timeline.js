"use strict";
// Keys on a timeline, the poses between them, and their export as an animated GLB.

class Timeline {
  static RATE = 24; // frames a second
  keys = new Map(); // by frame

  constructor(viewer) {
    this.viewer = viewer;
    element("time").oninput = () => this.show();
    element("key").onclick = () => this.setKey();
    element("play").onclick = () => this.play();
    element("save-clip").onclick = () => this.save();
    this.refresh();
  }

  get frame() {
    return Number(element("time").value);
  }

  get frames() {
    return [...this.keys.keys()].sort((a, b) => a - b);
  }

  /** Keys the pose, or removes the key if it is that pose already. */
  setKey() {
    const { pose, pins } = this.viewer;
    if (this.keys.get(this.frame)?.pose === pose) this.keys.delete(this.frame);
    else this.keys.set(this.frame, { pose, pins });
    this.refresh();
  }

  refresh() {
    element("keys").replaceChildren(...this.frames.map((frame) => new Option("", frame)));
    element("play").disabled = element("save-clip").disabled = this.keys.size < 2;
    element("frame").textContent = this.frame;
  }

  /** Between keys with the same pins, the pins move and the bones keep their lengths. Else the cage is blended. */
  at(frame, rounds) {
    const { frames, viewer: { rig } } = this, start = frames.findLast((key) => key <= frame) ?? frames[0], end = frames.find((key) => key >= frame) ?? start;
    const from = this.keys.get(start), to = this.keys.get(end);
    if (start === end) return from;
    const share = THREE.Math.smoothstep(frame, start, end), pose = from.pose.map((value, at) => value + share * (to.pose[at] - value)), pins = [];
    const isAlike = from.pins.length === to.pins.length && from.pins.every((pin, index) => pin.rest === to.pins[index].rest);
    if (!isAlike) return { pose, pins };
    from.pins.forEach((pin, index) => {
      const target = pin.target.clone().lerp(to.pins[index].target, share);
      if (pin.parent >= 0) {
        const [one, other] = [from, to].map((key) => between(key.pins[pin.parent].target, key.pins[index].target));
        const swing = new Quaternion().slerp(new Quaternion().setFromUnitVectors(one.clone().normalize(), other.clone().normalize()), share);
        target.copy(one).applyQuaternion(swing).setLength(THREE.Math.lerp(one.length(), other.length(), share)).add(pins[pin.parent].target);
      }
      pins.push({ ...pin, target, turn: pin.turn.clone().lerp(to.pins[index].turn, share) });
    });
    return { pose: rig.solve(pins, pose, rounds), pins };
  }

  show() {
    this.refresh();
    if (this.keys.size === 0) return;
    const { pose, pins } = this.at(this.frame, 20);
    this.viewer.show(pose, pins, 20);
  }

  play() {
    this.timer = this.timer ? clearInterval(this.timer) : setInterval(() => {
      element("time").value = this.frame < this.frames.at(-1) ? this.frame + 1 : this.frames[0];
      this.show();
    }, 1000 / Timeline.RATE);
    element("play").setAttribute("aria-pressed", Boolean(this.timer));
  }

  save() {
    const { viewer, frames } = this;
    const poses = Array.from({ length: frames.at(-1) - frames[0] + 1 }, (_, at) => viewer.stiffened(this.at(frames[0] + at).pose));
    saveClip(viewer.mesh, viewer.stage, poses, Timeline.RATE).then(() => viewer.show(viewer.pose));
  }
}
