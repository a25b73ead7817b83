"use strict";
// Plays a rigged file's own clips on the mesh as the cage has reshaped it, by the file's skin.

class OwnClips {
  constructor(viewer) {
    this.viewer = viewer;
    const clips = data.file?.clips ?? [];
    element("clips").parentElement.hidden = clips.length === 0;
    clips.forEach(({ name }, index) => element("clips").add(new Option(name, index)));
    element("clips").onchange = ({ target }) => {
      this.clip = clips[target.value] && { ...clips[target.value], frames: decode(clips[target.value].frames, Float32Array) };
      target.blur();
      clearInterval(this.timer);
      if (!this.clip) return viewer.show(viewer.pose);
      const start = performance.now();
      this.show(0);
      this.timer = setInterval(() => this.show((performance.now() - start) / 1000), 1000 / 30);
    };
    if (clips.length > 0) [this.skin, this.jointWeights] = [data.file.skin, data.file.jointWeights].map(decodeRows);
  }

  /** Each joint's motion at that time. A bone that the cage has changed keeps its change as it turns. */
  motionsAt(seconds, pose) {
    const { parents, joints } = data.file, { frames } = this.clip, size = 12 * parents.length, last = frames.length / size - 1;
    const time = this.clip.seconds > 0 ? ((seconds % this.clip.seconds) / this.clip.seconds) * last : 0, first = size * Math.floor(time);
    const values = frames.subarray(first, first + size).map((value, at) => THREE.Math.lerp(value, frames[first + size + at], time % 1));
    const shifts = motionOf(this.jointWeights, pose), maps = parents.map((_, joint) => new THREE.Matrix3().fromArray(values, 12 * joint + 3).transpose());
    const shiftInPose = (joint, parent = parents[joint]) => (parent < 0 ? shifts[joint].clone() : between(shifts[parent], shifts[joint]).applyMatrix3(maps[parent]).add(shiftInPose(parent)));
    return maps.map((map, joint) => {
      const start = pointOf(joints, joint).add(shifts[joint]), end = new Vector3().fromArray(values, 12 * joint).add(shiftInPose(joint));
      return (point) => between(start, point).applyMatrix3(map).add(end);
    });
  }

  show(seconds) {
    const { mesh, stage, shown } = this.viewer, motions = this.motionsAt(seconds, shown);
    mesh.deform(shown);
    mesh.positions.set(inUnitBox(inUserUnits(mesh.positions).map((point, row) => {
      const shares = rowOf(this.skin, row), total = shares.reduce((sum, [, weight]) => sum + weight, 0);
      return total > 0 ? shares.reduce((sum, [joint, weight]) => sum.addScaledVector(motions[joint](new Vector3(...point)), weight / total), new Vector3()).toArray() : point;
    })));
    mesh.updateNormals();
    stage.changed("position", "normal");
    this.viewer.redraw();
  }
}
