"use strict";
// The pose, the pins, the selection and their history, and the buttons.

class Viewer {
  mesh = new BoundMesh();
  camera = new ViewCamera();
  stage = new Stage(this.mesh, () => this.redraw());
  gizmo = new Gizmo(this.camera, this.stage.scene);
  input = new Input(this);
  inUserUnits = inUserUnits;
  pose = Float64Array.from(data.pose);
  pins = pinsFromRows(data.joints, this.pose);
  rig = new Rig(this);
  timeline = new Timeline(this);
  ownClips = new OwnClips(this);
  past = [];
  future = [];
  mode = "translate";
  lock = -1; // the one axis that edits keep to
  mirror = null;
  frame = 0;

  constructor() {
    document.title = `${data.name} – vbc`;
    element("name").textContent = data.name;
    if (!this.stage.renderer) this.say("This browser has no WebGL, so only the cage is shown.");
    const scale = decode(data.scale, Float32Array);
    const stops = [0, 64, 128, 192, 255].map((at) => `rgb(${pointOf(scale, at).multiplyScalar(255).toArray()})`);
    element("bar").style.background = `linear-gradient(to right, ${stops})`;
    element("save-mesh").hidden = Boolean(data.depths);
    element("show-influence").checked = !data.images.some(Boolean);
    this.connectButtons();
    const stored = storedPose();
    if (stored) this.past.push(this.state);
    this.choose(data.joints.length > 0 ? "bones" : "pins");
    this.show(stored?.pose ?? this.pose, stored?.pins);
    element("home").click();
  }

  get state() {
    return { pose: this.pose, pins: this.pins };
  }

  /** What a click does: "pins", "bones" or "cage". */
  choose(tool) {
    const help = {
      pins: "Click the shape to pin it, and drag a pin · Delete: remove it",
      bones: "Click the shape to add a joint after the chosen one · Esc: start a new chain · Drag a joint: swing it · Alt-drag: twist it",
      cage: "Drag a cage vertex or a handle · Shift: select more · Ctrl+A: all",
    };
    this.tool = tool;
    this.rig.selected = -1;
    for (const name in help) element(`tool-${name}`).setAttribute("aria-pressed", name === tool);
    for (const control of document.querySelectorAll(".cage")) control.hidden = tool !== "cage";
    element("show-cage").checked = tool === "cage";
    element("help").textContent = `${help[tool]} · Wheel or pinch: zoom · Drag elsewhere: ${data.dimension === 3 ? "orbit · Right-drag: " : ""}pan`;
    this.select([]);
  }

  connectButtons() {
    const on = (id, action) => (element(id).onclick = () => void (action(), this.redraw()));
    for (const mode of ["translate", "rotate", "scale"]) on(mode, () => (this.mode = mode));
    for (const tool of ["pins", "bones", "cage"]) on(`tool-${tool}`, () => this.choose(tool));
    AXIS_NAMES.forEach((name, axis) => {
      on(`lock-${name}`, () => (this.lock = this.lock === axis ? -1 : axis));
      element(`lock-${name}`).hidden = axis >= data.dimension;
      if (axis < data.dimension) element("mirror").add(new Option(name, axis));
    });
    on("undo", () => this.travel(this.past, this.future));
    on("redo", () => this.travel(this.future, this.past));
    on("reset", () => this.commit(Float64Array.from(data.rest), this.pins.map((pin) => ({ ...pin, target: pin.rest, turn: new Vector3(), size: [1, 1] }))));
    on("home", () => this.camera.frame(data.handles.map((vertex) => pointOf(this.pose, vertex))));
    on("load", () => element("file").click());
    on("save", () => savePose(this.shown));
    on("save-pins", () => savePins(this.pins));
    element("rigidity").oninput = () => this.show(this.pose);
    on("save-mesh", () => saveMesh(this.mesh, this.stage, this.shown));
    element("soft").oninput = () => this.select(this.selected);
    element("mirror").onchange = ({ target }) => {
      this.mirror = target.value < 0 ? null : new Mirror(Number(target.value));
      const alone = data.handles.length - (this.mirror?.images.size ?? data.handles.length);
      this.say(alone > 0 && this.tool === "cage" ? `${alone} of ${data.handles.length} vertices have no mirror image, and move alone.` : "");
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
      const bytes = await file.arrayBuffer(), pins = /\.obj$/i.test(file.name) ? null : pinsFromRows(parsePins(bytes), this.pose);
      this.say("");
      if (pins) this.choose(pins.some((pin) => pin.parent >= 0) ? "bones" : "pins");
      if (pins) this.commit(this.rig.solve(pins, this.pose), pins);
      else this.commit(parsePose(bytes));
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
    if (pose.every(Number.isFinite)) this.show(pose, this.pinsOn(pose), 6);
  }

  /** The pins, where a pose that they did not make takes them. */
  pinsOn(pose) {
    return this.pins.map((pin) => ({ ...pin, target: positionOf(pin.weights, pose) }));
  }

  /** Makes a pose a step of the history. */
  commit(pose, pins = this.pinsOn(pose), before = this.state) {
    this.past.push(before);
    this.future.length = 0;
    this.keep({ pose, pins });
  }

  travel(from, to) {
    if (from.length === 0 || this.input.drag) return;
    to.push(this.state);
    this.rig.selected = -1;
    this.keep(from.pop());
  }

  keep({ pose, pins }) {
    if (!storePose(pose, pins)) this.say("This browser will not keep the pose across a reload, so save it.");
    this.show(pose, pins);
  }

  stiffened(pose, rounds) {
    const rigidity = Number(element("rigidity").value);
    if (rigidity === 0) return pose;
    if (this.stiffening?.rigidity !== rigidity) this.stiffening = new Stiffening(rigidity);
    return this.stiffening.run(pose, rounds);
  }

  /** With `rounds`, it is shown quickly and not quite settled. */
  show(pose, pins = this.pins, rounds = undefined) {
    Object.assign(this, { pose, pins, shown: this.stiffened(pose, rounds) });
    this.mesh.deform(this.shown);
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
      if (this.tool !== "cage") drawPins(this.pins, this.pins.map((pin) => this.camera.toScreen(pin.target)), this.rig.selected);
    });
  }
}

window.viewer = new Viewer();
