"use strict";
// The handles that move, turn and scale the selection. They are three.js's, driven by the page's own pointer events.

class Gizmo {
  anchor = new THREE.Object3D();

  constructor(camera, scene) {
    this.camera = camera;
    this.controls = new THREE.TransformControls(camera, document.createElement("div"));
    scene.add(this.anchor, this.controls);
  }

  /** At `pivot`, or hidden without one. `lock` is the one axis that is allowed, or -1. */
  place(pivot, mode, lock) {
    const { controls, anchor } = this;
    controls.size = (7 * 85) / this.camera.pixelsPerUnit / ViewCamera.DISTANCE; // 85 pixels
    if (controls.dragging) return;
    if (!pivot) return void controls.detach();
    anchor.position.copy(pivot);
    anchor.quaternion.set(0, 0, 0, 1);
    anchor.scale.set(1, 1, 1);
    controls.attach(anchor).setMode(mode);
    const inPlane = (axis) => (axis === 2) === (mode === "rotate");
    const isFree = (axis) => (data.dimension === 3 ? lock < 0 || lock === axis : inPlane(axis) && (lock < 0 || lock === axis || axis === 2));
    [controls.showX, controls.showY, controls.showZ] = [0, 1, 2].map(isFree);
  }

  pointer({ x, y }) {
    return { x: (2 * x) / innerWidth - 1, y: 1 - (2 * y) / innerHeight, button: 0 };
  }

  /** Returns whether a handle is under that pixel. */
  hover(pixel) {
    this.controls.parent.updateMatrixWorld();
    this.controls.pointerHover(this.pointer(pixel));
    // The ball that turns freely would swallow every click near the selection.
    if (this.controls.axis === "XYZE") this.controls.axis = null;
    return Boolean(this.controls.object && this.controls.axis);
  }

  grab(pixel) {
    this.start = this.anchor.position.clone();
    this.grabbed = pixel.clone();
    this.controls.parent.updateMatrixWorld();
    this.controls.pointerDown(this.pointer(pixel));
  }

  /** The edit since grab(), for editedPose. */
  drag(pixel) {
    this.controls.pointerMove(this.pointer(pixel));
    const axis = ["X", "Y", "Z"].indexOf(this.controls.axis);
    if (this.controls.mode === "rotate" && axis >= 0) this.turnWithPointer(new THREE.Vector3().setComponent(axis, 1), pixel);
    return { shift: this.anchor.position.clone().sub(this.start), turn: this.anchor.quaternion, scale: this.anchor.scale };
  }

  /** Turns by the pointer's angle around the pivot. The library's own rule does nothing for a ring that faces the camera. */
  turnWithPointer(axis, pixel) {
    const [x, y] = this.camera.toScreen(this.start), angleOf = (at) => Math.atan2(y - at.y, at.x - x);
    const facing = axis.dot(this.camera.getWorldDirection(new THREE.Vector3())) > 0 ? -1 : 1;
    this.anchor.quaternion.setFromAxisAngle(axis, facing * (angleOf(pixel) - angleOf(this.grabbed)));
  }

  release() {
    this.controls.pointerUp({ button: 0 });
  }
}
