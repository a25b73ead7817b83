"use strict";
// The pose, the selection and their history, and the buttons.

class Viewer {
  mesh = new BoundMesh();
  camera = new ViewCamera();
  stage = new Stage(this.mesh, () => this.redraw());
  gizmo = new Gizmo(this.camera, this.stage.scene);
  input = new Input(this);
  inUserUnits = inUserUnits;
  pose = Float64Array.from(data.pose);
  past = [];
  future = [];
  mode = "translate";
  lock = -1; // the one axis that edits keep to
  mirror = null;
  frame = 0;

  constructor() {
    document.title = `${data.name} – vbc`;
    element("name").textContent = data.name;
    element("help").textContent = "Drag a cage vertex or a handle · Shift: select more · Ctrl+A: all · Wheel or pinch: zoom · " +
      (data.dimension === 3 ? "Drag elsewhere: orbit · Right-drag: pan" : "Drag elsewhere: pan");
    if (!this.stage.renderer) this.say("This browser has no WebGL, so only the cage is shown.");
    const scale = decode(data.scale, Float32Array);
    const stops = [0, 64, 128, 192, 255].map((at) => `rgb(${pointOf(scale, at).multiplyScalar(255).toArray()})`);
    element("bar").style.background = `linear-gradient(to right, ${stops})`;
    element("save-mesh").hidden = Boolean(data.depths);
    element("show-influence").checked = !data.images.some(Boolean);
    this.connectButtons();
    const stored = storedPose();
    if (stored) this.past.push(this.pose);
    this.select([]);
    this.show(stored ?? this.pose);
    element("home").click();
  }

  connectButtons() {
    const on = (id, action) => (element(id).onclick = () => void (action(), this.redraw()));
    for (const mode of ["translate", "rotate", "scale"]) on(mode, () => (this.mode = mode));
    AXIS_NAMES.forEach((name, axis) => {
      on(`lock-${name}`, () => (this.lock = this.lock === axis ? -1 : axis));
      element(`lock-${name}`).hidden = axis >= data.dimension;
      if (axis < data.dimension) element("mirror").add(new Option(name, axis));
    });
    on("undo", () => this.travel(this.past, this.future));
    on("redo", () => this.travel(this.future, this.past));
    on("reset", () => this.commit(Float64Array.from(data.rest)));
    on("home", () => this.camera.frame(data.handles.map((vertex) => pointOf(this.pose, vertex))));
    on("load", () => element("file").click());
    on("save", () => savePose(this.pose));
    on("save-mesh", () => saveMesh(this.mesh, this.stage));
    element("soft").oninput = () => this.select(this.selected);
    element("mirror").onchange = ({ target }) => {
      this.mirror = target.value < 0 ? null : new Mirror(Number(target.value));
      const alone = data.handles.length - (this.mirror?.images.size ?? data.handles.length);
      this.say(alone > 0 ? `${alone} of ${data.handles.length} vertices have no mirror image, and move alone.` : "");
      target.blur();
    };
    element("file").onchange = ({ target }) => this.load(target.files[0]).then(() => (target.value = ""));
    window.ondragover = (event) => event.preventDefault();
    window.ondrop = (event) => {
      event.preventDefault();
      this.load(event.dataTransfer.files[0]);
    };
    window.onresize = element("show-cage").onchange = element("show-influence").onchange = () => this.redraw();
  }

  say(message) {
    element("message").textContent = message;
  }

  async load(file) {
    if (!file) return;
    try {
      const pose = parsePose(await file.arrayBuffer());
      this.say("");
      this.commit(pose);
    } catch (error) {
      this.say(`${file.name}: ${error.message}.`);
    }
  }

  screenPosition(vertex) {
    return this.camera.toScreen(pointOf(this.pose, vertex));
  }

  pivot() {
    return this.selected.size > 0 ? meanOf([...this.selected].map((vertex) => pointOf(this.pose, vertex))) : null;
  }

  select(vertices) {
    this.selected = new Set(vertices);
    this.shares = softShares(this.selected, Number(element("soft").value));
    this.mesh.measure(this.shares);
    this.stage.changed("influence");
    this.redraw();
  }

  /** Shows an edit of the selection while it is being dragged. `lead` is the vertex that was grabbed, or -1. */
  edit(before, pivot, change, lead) {
    const pose = editedPose(before, this.shares, pivot, change);
    this.mirror?.apply(before, pose, this.shares, lead >= 0 ? lead : [...this.selected][0]);
    if (pose.every(Number.isFinite)) this.show(pose);
  }

  /** Makes a pose a step of the history. */
  commit(pose, before = this.pose) {
    this.past.push(before);
    this.future.length = 0;
    this.keep(pose);
  }

  travel(from, to) {
    if (from.length === 0 || this.input.drag) return;
    to.push(this.pose);
    this.keep(from.pop());
  }

  keep(pose) {
    if (!storePose(pose)) this.say("This browser will not keep the pose across a reload, so save it.");
    this.show(pose);
  }

  show(pose) {
    this.pose = pose;
    this.mesh.deform(pose);
    this.stage.changed("position", "normal");
    element("undo").disabled = this.past.length === 0;
    element("redo").disabled = this.future.length === 0;
    this.redraw();
  }

  redraw() {
    this.frame ||= requestAnimationFrame(() => {
      this.frame = 0;
      const { size } = this.selected, { drag } = this.input, showInfluence = element("show-influence").checked && size > 0;
      element("legend").hidden = !showInfluence;
      element("selection").textContent = `Weight of ${size === 1 ? `vertex ${[...this.selected]}` : `${size} vertices`}:`;
      for (const mode of ["translate", "rotate", "scale"]) element(mode).setAttribute("aria-pressed", mode === this.mode);
      AXIS_NAMES.forEach((name, axis) => element(`lock-${name}`).setAttribute("aria-pressed", axis === this.lock));
      this.camera.refresh();
      this.gizmo.place(element("show-cage").checked && this.pivot(), this.mode, this.lock);
      this.stage.draw(this.camera, showInfluence);
      const points = Array.from({ length: this.pose.length / 3 }, (_, vertex) => this.screenPosition(vertex));
      drawOverlay(points, this.shares, drag?.kind === "box" && [drag.start, drag.last]);
    });
  }
}

window.viewer = new Viewer();
