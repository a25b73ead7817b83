"use strict";
// The view. It is orthographic, so that a drag moves a vertex exactly as far as the pointer.

class ViewCamera extends THREE.OrthographicCamera {
  static DISTANCE = 100;

  /** Back to the first direction, with all those points in sight. */
  frame(points) {
    const rows = [0, 1, 2].map((row) => pointOf(data.view, row)); // right, up, towards the viewer
    this.quaternion.setFromRotationMatrix(new Matrix4().makeBasis(...rows));
    this.up = Math.abs(rows[1].y) > 0.5 ? new Vector3(0, 1, 0) : new Vector3(0, 0, 1);
    this.centre = new Vector3();
    this.extent = rows.map((row) => {
      const along = points.map((point) => row.dot(point));
      this.centre.addScaledVector(row, (Math.min(...along) + Math.max(...along)) / 2);
      return Math.max(...along) - Math.min(...along) + 1e-6;
    });
    this.magnification = 1;
    this.refresh();
  }

  get pixelsPerUnit() {
    return this.magnification * 0.85 * Math.min(innerWidth / this.extent[0], Math.max(innerHeight - 170, 50) / this.extent[1]);
  }

  get towardsViewer() {
    return new Vector3(0, 0, 1).applyQuaternion(this.quaternion);
  }

  refresh() {
    const [right, top] = [innerWidth, innerHeight].map((length) => length / 2 / this.pixelsPerUnit);
    Object.assign(this, { left: -right, right, top, bottom: -top, near: 1, far: 2 * ViewCamera.DISTANCE });
    this.position.copy(this.centre).addScaledVector(this.towardsViewer, ViewCamera.DISTANCE);
    this.updateProjectionMatrix();
    this.updateMatrixWorld();
  }

  /** Pixels from the upper left, and nearness to the viewer. */
  toScreen(point) {
    const { x, y, z } = point.clone().applyMatrix4(this.matrixWorldInverse);
    return [innerWidth / 2 + this.pixelsPerUnit * x, innerHeight / 2 - this.pixelsPerUnit * y, z + ViewCamera.DISTANCE];
  }

  /** The move in space for one on the screen. */
  shift({ x, y }) {
    return new Vector3(x, -y, 0).divideScalar(this.pixelsPerUnit).applyQuaternion(this.quaternion);
  }

  pan(step) {
    this.centre.sub(this.shift(step));
    this.refresh();
  }

  orbit({ x, y }) {
    this.rotateOnWorldAxis(this.up, -x / 150).rotateX(-y / 150).refresh();
  }

  /** What is under that pixel stays there. */
  magnify(factor, pixel) {
    const offset = new Vector2(innerWidth / 2, innerHeight / 2).sub(pixel);
    this.centre.sub(this.shift(offset));
    this.magnification = THREE.Math.clamp(this.magnification * factor, 0.02, 500);
    this.centre.add(this.shift(offset));
    this.refresh();
  }
}
