"use strict";
// The mouse, fingers and keys.

class Input {
  fingers = new Map(); // the pixel of each pointer that is down
  drag = null;

  constructor(viewer) {
    this.viewer = viewer;
    const canvas = element("cage"), pixel = (event) => new Vector2(event.clientX, event.clientY);
    canvas.onpointerdown = (event) => this.press(event, pixel(event));
    canvas.onpointermove = (event) => this.move(event, pixel(event));
    canvas.onpointerup = canvas.onpointercancel = (event) => this.release(event);
    canvas.oncontextmenu = (event) => event.preventDefault();
    canvas.onwheel = (event) => {
      event.preventDefault();
      // A pinch on a trackpad arrives as a wheel with Ctrl.
      viewer.camera.magnify(Math.exp(-event.deltaY / (event.deltaMode ? 30 : event.ctrlKey ? 100 : 800)), pixel(event));
      viewer.redraw();
    };
    window.onkeydown = (event) => this.key(event);
  }

  key(event) {
    const key = (event.ctrlKey || event.metaKey ? "ctrl+" : "") + event.key.toLowerCase();
    const button = {
      "ctrl+z": event.shiftKey ? "redo" : "undo", "ctrl+y": "redo", "ctrl+s": "save", "ctrl+o": "load", home: "home",
      g: "translate", r: "rotate", s: "scale", x: "lock-x", y: "lock-y", z: "lock-z",
    }[key];
    const { rig, tool } = this.viewer;
    if (tool !== "cage" && !this.drag && (key === "delete" || key === "backspace")) return rig.remove(rig.selected);
    if (key === "escape") rig.selected = -1;
    if (event.altKey || (!button && key !== "escape" && key !== "ctrl+a")) return;
    event.preventDefault();
    if (this.drag && key === "escape") this.abandon();
    else if (this.drag && !button?.startsWith("lock")) return;
    else if (!button) this.viewer.select(key === "escape" || tool !== "cage" ? [] : data.handles);
    else if (!element(button).hidden) element(button).click();
  }

  /** The cage vertex under the pixel; of several, the nearest to it and to the viewer. */
  pick(pixel, reach) {
    let best = -1, least = Infinity;
    for (const vertex of element("show-cage").checked && this.viewer.tool === "cage" ? data.handles : []) {
      const [x, y, nearness] = this.viewer.screenPosition(vertex), distance = Math.hypot(x - pixel.x, y - pixel.y);
      if (distance < reach && distance - nearness < least) [best, least] = [vertex, distance - nearness];
    }
    return best;
  }

  press(event, pixel) {
    const { viewer } = this;
    element("cage").setPointerCapture(event.pointerId);
    this.fingers.set(event.pointerId, pixel);
    // Two fingers steer the view, and what the first one had begun is taken back.
    if (this.fingers.size > 1) return this.abandon();
    if (viewer.tool !== "cage" && event.button === 0) {
      const picked = viewer.rig.pick(pixel, event.pointerType === "touch" ? 22 : 12), pin = picked >= 0 ? picked : viewer.rig.add(pixel);
      if (pin >= 0) {
        viewer.rig.selected = pin;
        this.drag = { kind: event.altKey || event.ctrlKey ? "twist" : "pin", pin, start: pixel, last: pixel, moved: false, ...viewer.state };
        return viewer.redraw();
      }
    }
    const isMain = event.button === 0, onHandle = isMain && !event.shiftKey && viewer.gizmo.hover(pixel);
    const vertex = isMain ? this.pick(pixel, onHandle ? 7 : event.pointerType === "touch" ? 22 : 12) : -1;
    let kind = !isMain || data.dimension === 2 ? "pan" : "orbit";
    if (isMain && (event.altKey || event.ctrlKey) && viewer.selected.size > 1) kind = "turn";
    else if (isMain && event.shiftKey) kind = "box";
    else if (vertex >= 0 && !(onHandle && viewer.mode === "scale" && viewer.selected.has(vertex))) kind = "move";
    else if (onHandle) kind = "handle";
    if (kind === "move" && !viewer.selected.has(vertex)) viewer.select([vertex]);
    if (kind === "handle") viewer.gizmo.grab(pixel);
    this.drag = { kind, vertex, start: pixel, last: pixel, moved: false, ...viewer.state, pivot: viewer.pivot() };
  }

  move(event, pixel) {
    const { viewer, drag } = this;
    if (this.fingers.size > 1) return this.pinch(event.pointerId, pixel);
    if (this.fingers.has(event.pointerId)) this.fingers.set(event.pointerId, pixel);
    if (!drag) {
      const lit = viewer.gizmo.controls.axis;
      element("cage").style.cursor = viewer.gizmo.hover(pixel) || Math.max(this.pick(pixel, 12), viewer.rig.pick(pixel, 12)) >= 0 ? "grab" : "default";
      if (lit !== viewer.gizmo.controls.axis) viewer.redraw();
    }
    if (!drag || !this.fingers.has(event.pointerId) || (!drag.moved && pixel.distanceTo(drag.start) < 3)) return;
    const step = pixel.clone().sub(drag.last), edit = this.editOf(drag, pixel);
    if (drag.kind === "pin") viewer.rig.drag(drag.pins, drag.pin, edit.shift, 0);
    else if (drag.kind === "twist") viewer.rig.drag(drag.pins, drag.pin, new Vector3(), (drag.start.x - pixel.x) / 60);
    else if (edit) viewer.edit(drag.pose, drag.pivot, edit, drag.vertex);
    if (drag.kind === "orbit") viewer.camera.orbit(step);
    if (drag.kind === "pan") viewer.camera.pan(step);
    Object.assign(drag, { last: pixel, moved: true });
    viewer.redraw();
  }

  /** What a drag does to the selection, if anything. */
  editOf(drag, pixel) {
    const { camera, gizmo, lock } = this.viewer;
    if (drag.kind === "handle") return gizmo.drag(pixel);
    const locked = lock < 0 ? null : new Vector3().setComponent(lock, 1), facing = locked?.dot(camera.towardsViewer);
    if (drag.kind === "move" || drag.kind === "pin") {
      const shift = camera.shift(pixel.clone().sub(drag.start));
      // Along a locked axis, the vertex goes as near to the pointer as it can.
      return { shift: locked ? locked.multiplyScalar(shift.dot(locked) / Math.max(1 - facing ** 2, 0.05)) : shift };
    }
    if (drag.kind !== "turn") return null;
    const [x, y] = camera.toScreen(drag.pivot), bearing = (point) => Math.atan2(y - point.y, point.x - x);
    const axis = locked && data.dimension === 3 ? locked.multiplyScalar(facing < 0 ? -1 : 1) : camera.towardsViewer;
    return { turn: new THREE.Quaternion().setFromAxisAngle(axis, bearing(pixel) - bearing(drag.start)) };
  }

  pinch(id, pixel) {
    if (!this.fingers.has(id)) return;
    const measure = () => {
      const [first, second] = this.fingers.values();
      return [first.clone().lerp(second, 0.5), first.distanceTo(second) + 1];
    };
    const [middleBefore, spanBefore] = measure();
    this.fingers.set(id, pixel);
    const [middle, span] = measure();
    this.viewer.camera.pan(middle.clone().sub(middleBefore));
    this.viewer.camera.magnify(span / spanBefore, middle);
    this.viewer.redraw();
  }

  abandon() {
    const { viewer, drag } = this;
    this.drag = null;
    viewer.gizmo.release();
    if (drag) viewer.show(drag.pose, drag.pins);
  }

  release(event) {
    const { viewer, drag } = this;
    if (!this.fingers.delete(event.pointerId) || !drag) return;
    this.drag = null;
    viewer.gizmo.release();
    if (viewer.pins !== drag.pins) {
      viewer.commit(drag.pin >= 0 ? viewer.rig.solve(viewer.pins, viewer.pose) : viewer.pose, viewer.pins, { pose: drag.pose, pins: drag.pins });
    }
    if (drag.kind === "box" && drag.moved) {
      const box = new THREE.Box2().setFromPoints([drag.start, drag.last]);
      viewer.select([...viewer.selected, ...data.handles.filter((vertex) => box.containsPoint(new Vector2(...viewer.screenPosition(vertex))))]);
    } else if (drag.kind === "box" && drag.vertex >= 0) {
      if (!viewer.selected.delete(drag.vertex)) viewer.selected.add(drag.vertex);
      viewer.select(viewer.selected);
    } else if (!drag.moved && event.button === 0 && drag.kind !== "box" && drag.kind !== "handle") {
      viewer.select(drag.vertex >= 0 ? [drag.vertex] : []);
    }
    viewer.redraw();
  }
}
