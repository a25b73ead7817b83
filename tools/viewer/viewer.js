"use strict";
// The page that `vbc view` writes. Positions are in the cage's unit box, three numbers a vertex.

const element = (id) => document.getElementById(id);
const data = JSON.parse(element("data").textContent);
const decode = (text, Type) => new Type(Uint8Array.from(atob(text), (letter) => letter.charCodeAt(0)).buffer);
const pointOf = (array, index) => [array[3 * index], array[3 * index + 1], array[3 * index + 2]];
const dot = (a, b) => a[0] * b[0] + a[1] * b[1] + a[2] * b[2];
const plus = (a, b, factor = 1) => a.map((value, axis) => value + factor * b[axis]);
const meanOf = (points) => points.reduce((sum, point) => plus(sum, point, 1 / points.length), [0, 0, 0]);

/** Rodrigues' rotation about a unit axis. */
function turned(point, axis, angle) {
  const cross = [0, 1, 2].map((k) => axis[(k + 1) % 3] * point[(k + 2) % 3] - axis[(k + 2) % 3] * point[(k + 1) % 3]);
  const along = dot(axis, point) * (1 - Math.cos(angle));
  return point.map((value, k) => value * Math.cos(angle) + cross[k] * Math.sin(angle) + axis[k] * along);
}

/** The bound mesh. */
class Mesh {
  starts = decode(data.starts, Int32Array);
  columns = decode(data.columns, Uint16Array);
  weights = decode(data.weights, Float32Array);
  held = decode(data.held, Float32Array); // what stays of each position in a local edit, or nothing
  triangles = decode(data.triangles, Uint32Array);
  count = this.starts.length - 1;
  positions = new Float32Array(3 * this.count);
  normals = new Float32Array(3 * this.count);
  influence = new Float32Array(this.count);

  deform(pose) {
    const { starts, columns, weights, held, positions, normals, triangles } = this;
    for (let row = 0; row < this.count; row++) {
      let x = held[3 * row] ?? 0, y = held[3 * row + 1] ?? 0, z = held[3 * row + 2] ?? 0;
      for (let at = starts[row]; at < starts[row + 1]; at++) {
        x += weights[at] * pose[3 * columns[at]];
        y += weights[at] * pose[3 * columns[at] + 1];
        z += weights[at] * pose[3 * columns[at] + 2];
      }
      positions[3 * row] = x;
      positions[3 * row + 1] = y;
      positions[3 * row + 2] = z;
    }
    normals.fill(0);
    for (let at = 0; at < triangles.length; at += 3) {
      const a = 3 * triangles[at], b = 3 * triangles[at + 1], c = 3 * triangles[at + 2];
      for (let k = 0; k < 3; k++) {
        const i = (k + 1) % 3, j = (k + 2) % 3;
        const part = (positions[b + i] - positions[a + i]) * (positions[c + j] - positions[a + j]) -
          (positions[b + j] - positions[a + j]) * (positions[c + i] - positions[a + i]);
        normals[a + k] += part;
        normals[b + k] += part;
        normals[c + k] += part;
      }
    }
  }

  measure(selected) {
    this.influence.fill(0);
    for (let row = 0; row < this.count; row++) {
      for (let at = this.starts[row]; at < this.starts[row + 1]; at++) {
        if (selected.has(this.columns[at])) this.influence[row] += this.weights[at];
      }
    }
  }
}

/** Orthographic, so that a drag moves a vertex exactly as far as the pointer. */
class Camera {
  rows = [0, 1, 2].map((row) => pointOf(data.view, row)); // right, up, towards the viewer
  up = Math.abs(this.rows[1][1]) > 0.5 ? [0, 1, 0] : [0, 0, 1];

  constructor(points) {
    this.centre = [0, 0, 0];
    this.extent = this.rows.map((row) => {
      const along = points.map((point) => dot(row, point));
      this.centre = plus(this.centre, row, (Math.min(...along) + Math.max(...along)) / 2);
      return Math.max(...along) - Math.min(...along) + 1e-6;
    });
    this.zoom = 1;
  }

  /** Pixels to a unit. */
  get scale() {
    return this.zoom * 0.85 * Math.min(innerWidth / this.extent[0], Math.max(innerHeight - 80, 50) / this.extent[1]);
  }

  project(point) {
    const [x, y, z] = this.rows.map((row) => dot(row, plus(point, this.centre, -1)));
    return [innerWidth / 2 + this.scale * x, innerHeight / 2 - this.scale * y, z];
  }

  /** The move in space for one on the screen. */
  shift(dx, dy) {
    return plus(plus([0, 0, 0], this.rows[0], dx / this.scale), this.rows[1], -dy / this.scale);
  }

  orbit(dx, dy) {
    const level = this.rows.map((row) => turned(row, this.up, -dx / 150));
    this.rows = level.map((row) => turned(row, level[0], -dy / 150));
  }
}

const VERTEX_SHADER = `#version 300 es
in vec3 position, normal, colour;
in float influence, depth;
uniform mat3 view;
uniform vec3 centre, zoom;
out vec3 vNormal, vColour;
out float vInfluence, vDepth;
void main() {
  gl_Position = vec4(zoom * (view * (position - centre)), 1);
  gl_PointSize = 3.0;
  vNormal = normal == vec3(0) ? vec3(0, 0, 1) : view * normalize(normal * 1e6);
  vColour = colour, vInfluence = influence, vDepth = depth;
}`;

const FRAGMENT_SHADER = `#version 300 es
precision highp float;
in vec3 vNormal, vColour;
in float vInfluence, vDepth;
uniform bool showInfluence;
uniform sampler2D scale;
out vec4 pixel;
void main() {
  float fromLine = abs(vInfluence - clamp(round(10.0 * vInfluence), 1.0, 9.0) / 10.0) / (fwidth(vInfluence) + 1e-9);
  vec3 heat = texture(scale, vec2(vInfluence, 0.5)).rgb * (0.7 + 0.3 * min(fromLine, 1.0));
  vec3 colour = showInfluence ? mix(vColour, heat, smoothstep(0.0, 0.03, vInfluence)) : vColour;
  vec3 normal = normalize(vNormal) * sign(vNormal.z);
  if (vDepth < 0.0) discard;
  pixel = vec4(colour * (0.58 + 0.36 * dot(normal, vec3(-0.4, 0.55, 0.73)) + 0.14 * normal.z), 1);
}`;

class MeshRenderer {
  constructor(gl, mesh) {
    Object.assign(this, { gl, mesh, program: gl.createProgram(), buffers: {} });
    for (const [type, source] of [[gl.VERTEX_SHADER, VERTEX_SHADER], [gl.FRAGMENT_SHADER, FRAGMENT_SHADER]]) {
      const shader = gl.createShader(type);
      gl.shaderSource(shader, source);
      gl.compileShader(shader);
      gl.attachShader(this.program, shader);
    }
    gl.linkProgram(this.program);
    gl.useProgram(this.program);
    gl.enable(gl.DEPTH_TEST);
    const plain = new Float32Array(3 * mesh.count).map((_, at) => [0.8, 0.82, 0.86][at % 3]);
    this.upload("colour", data.colours ? decode(data.colours, Float32Array) : plain);
    this.upload("depth", data.depths ? decode(data.depths, Float32Array) : new Float32Array(mesh.count));
    gl.bindBuffer(gl.ELEMENT_ARRAY_BUFFER, gl.createBuffer());
    gl.bufferData(gl.ELEMENT_ARRAY_BUFFER, mesh.triangles, gl.STATIC_DRAW);
    gl.bindTexture(gl.TEXTURE_2D, gl.createTexture());
    gl.texImage2D(gl.TEXTURE_2D, 0, gl.RGB16F, 256, 1, 0, gl.RGB, gl.FLOAT, decode(data.scale, Float32Array));
    gl.texParameteri(gl.TEXTURE_2D, gl.TEXTURE_MIN_FILTER, gl.LINEAR);
    gl.texParameteri(gl.TEXTURE_2D, gl.TEXTURE_WRAP_S, gl.CLAMP_TO_EDGE);
  }

  upload(name, values) {
    const { gl } = this, location = gl.getAttribLocation(this.program, name);
    gl.bindBuffer(gl.ARRAY_BUFFER, (this.buffers[name] ??= gl.createBuffer()));
    gl.bufferData(gl.ARRAY_BUFFER, values, gl.DYNAMIC_DRAW);
    gl.enableVertexAttribArray(location);
    gl.vertexAttribPointer(location, values.length / this.mesh.count, gl.FLOAT, false, 0, 0);
  }

  draw(camera, showInfluence) {
    const { gl, mesh } = this, uniform = (name) => gl.getUniformLocation(this.program, name);
    this.upload("position", mesh.positions);
    this.upload("normal", mesh.normals);
    this.upload("influence", mesh.influence);
    gl.viewport(0, 0, gl.canvas.width, gl.canvas.height);
    gl.clear(gl.COLOR_BUFFER_BIT | gl.DEPTH_BUFFER_BIT);
    gl.uniformMatrix3fv(uniform("view"), true, camera.rows.flat());
    gl.uniform3fv(uniform("centre"), camera.centre);
    gl.uniform3f(uniform("zoom"), (2 * camera.scale) / innerWidth, (2 * camera.scale) / innerHeight, -0.1);
    gl.uniform1i(uniform("showInfluence"), showInfluence);
    if (mesh.triangles.length > 0) gl.drawElements(gl.TRIANGLES, mesh.triangles.length, gl.UNSIGNED_INT, 0);
    else gl.drawArrays(gl.POINTS, 0, mesh.count);
  }
}

/** The pose, the selection and their history, and all input. */
class Viewer {
  mesh = new Mesh();
  pose = Float64Array.from(data.pose);
  camera = new Camera(data.handles.map((vertex) => pointOf(data.pose, vertex)));
  selected = new Set();
  past = [];
  future = [];
  drag = null;
  frame = 0;

  constructor() {
    const gl = element("mesh").getContext("webgl2");
    this.renderer = gl && new MeshRenderer(gl, this.mesh);
    document.title = `${data.name} – vbc`;
    element("name").textContent = data.name;
    element("help").textContent = !gl ? "This browser has no WebGL 2, so only the cage is shown."
      : "Drag a cage vertex · Shift: select more · Alt- or Ctrl-drag: turn the selection · Wheel: zoom · " +
        (data.dimension === 3 ? "Drag elsewhere: orbit · Right-drag: pan" : "Drag elsewhere: pan");
    const scale = decode(data.scale, Float32Array);
    const stops = [0, 64, 128, 192, 255].map((at) => `rgb(${pointOf(scale, at).map((value) => 255 * value)})`);
    element("bar").style.background = `linear-gradient(to right, ${stops})`;
    this.listen();
    this.setPose(this.pose);
  }

  listen() {
    const canvas = element("cage");
    canvas.onpointerdown = (event) => this.press(event);
    canvas.onpointermove = (event) => this.move(event);
    canvas.onpointerup = canvas.onpointercancel = (event) => this.release(event);
    canvas.oncontextmenu = (event) => event.preventDefault();
    canvas.onwheel = (event) => {
      event.preventDefault();
      this.camera.zoom *= Math.exp(-event.deltaY / (event.deltaMode ? 30 : 800));
      this.redraw();
    };
    window.onresize = element("show-cage").onchange = element("show-influence").onchange = () => this.redraw();
    element("undo").onclick = () => this.travel(this.past, this.future);
    element("redo").onclick = () => this.travel(this.future, this.past);
    element("reset").onclick = () => {
      this.remember();
      this.setPose(Float64Array.from(data.rest));
    };
    element("save").onclick = () => this.save();
    window.onkeydown = (event) => {
      const key = (event.ctrlKey || event.metaKey ? "ctrl+" : "") + event.key.toLowerCase();
      const button = { "ctrl+z": event.shiftKey ? "redo" : "undo", "ctrl+y": "redo", "ctrl+s": "save" }[key];
      if (key === "escape") this.select([]);
      if (!button) return;
      event.preventDefault();
      element(button).click();
    };
  }

  screenPosition(vertex) {
    return this.camera.project(pointOf(this.pose, vertex));
  }

  /** The handle under the pointer; of several, the nearest to it and to the viewer. */
  pick({ clientX, clientY }) {
    let best = -1, least = Infinity;
    for (const vertex of element("show-cage").checked ? data.handles : []) {
      const [x, y, nearness] = this.screenPosition(vertex), distance = Math.hypot(x - clientX, y - clientY);
      if (distance < 12 && distance - nearness < least) [best, least] = [vertex, distance - nearness];
    }
    return best;
  }

  press(event) {
    element("cage").setPointerCapture(event.pointerId);
    const vertex = event.button === 0 ? this.pick(event) : -1;
    let kind = event.button !== 0 || data.dimension === 2 ? "pan" : "orbit";
    if (event.button === 0 && (event.altKey || event.ctrlKey) && this.selected.size > 1) kind = "turn";
    else if (event.button === 0 && event.shiftKey) kind = "box";
    else if (vertex >= 0) kind = "move";
    if (kind === "move" && !this.selected.has(vertex)) this.select([vertex]);
    const start = [event.clientX, event.clientY];
    this.drag = { kind, vertex, start, last: start, moved: false, pose: this.pose };
  }

  move(event) {
    const { drag, camera } = this, now = [event.clientX, event.clientY];
    element("cage").style.cursor = drag || this.pick(event) < 0 ? "default" : "grab";
    if (!drag || (!drag.moved && Math.hypot(...plus(now, drag.start, -1)) < 3)) return;
    const edits = drag.kind === "move" || drag.kind === "turn";
    if (edits && !drag.moved) this.remember();
    if (edits) this.setPose(this.dragged(drag, now));
    if (drag.kind === "orbit") camera.orbit(...plus(now, drag.last, -1));
    if (drag.kind === "pan") camera.centre = plus(camera.centre, camera.shift(...plus(now, drag.last, -1)), -1);
    Object.assign(drag, { last: now, moved: true });
    this.redraw();
  }

  dragged(drag, now) {
    const pose = drag.pose.slice(), pivot = meanOf([...this.selected].map((vertex) => pointOf(pose, vertex)));
    const [x, y] = this.camera.project(pivot), bearing = (point) => Math.atan2(y - point[1], point[0] - x);
    for (const vertex of this.selected) {
      const point = pointOf(pose, vertex);
      pose.set(drag.kind === "move" ? plus(point, this.camera.shift(...plus(now, drag.start, -1)))
        : plus(pivot, turned(plus(point, pivot, -1), this.camera.rows[2], bearing(now) - bearing(drag.start))), 3 * vertex);
    }
    return pose;
  }

  release(event) {
    const { drag } = this;
    this.drag = null;
    if (!drag) return;
    if (drag.kind === "box" && drag.moved) {
      const within = (point) => [0, 1].every((k) => (point[k] - drag.start[k]) * (point[k] - drag.last[k]) <= 0);
      this.select([...this.selected, ...data.handles.filter((vertex) => within(this.screenPosition(vertex)))]);
    } else if (drag.kind === "box" && drag.vertex >= 0) {
      if (!this.selected.delete(drag.vertex)) this.selected.add(drag.vertex);
      this.select(this.selected);
    } else if (!drag.moved && event.button === 0 && drag.kind !== "box") {
      this.select(drag.vertex >= 0 ? [drag.vertex] : []);
    }
  }

  select(vertices) {
    this.selected = new Set(vertices);
    this.mesh.measure(this.selected);
    this.redraw();
  }

  remember() {
    this.past.push(this.pose);
    this.future.length = 0;
  }

  travel(from, to) {
    if (from.length === 0 || this.drag) return;
    to.push(this.pose);
    this.setPose(from.pop());
  }

  setPose(pose) {
    this.pose = pose;
    this.mesh.deform(pose);
    element("undo").disabled = this.past.length === 0;
    element("redo").disabled = this.future.length === 0;
    this.redraw();
  }

  /** Points in the axes and units of the user's files. */
  inUserUnits(array) {
    return Array.from({ length: array.length / 3 }, (_, index) => {
      const point = [];
      data.axes.forEach((axis, k) => (point[axis] = data.origin[k] + data.size * array[3 * index + k]));
      return point;
    });
  }

  save() {
    const lines = this.inUserUnits(this.pose).map((point) => `v ${point.join(" ")}\n`);
    for (let at = 0; at < data.facets.length; at += data.dimension) {
      const corners = data.facets.slice(at, at + data.dimension).map((vertex) => vertex + 1);
      lines.push(`${data.dimension === 2 ? "l" : "f"} ${corners.join(" ")}\n`);
    }
    const href = URL.createObjectURL(new Blob(lines, { type: "model/obj" }));
    Object.assign(document.createElement("a"), { href, download: `${data.name}_pose.obj` }).click();
  }

  redraw() {
    this.frame ||= requestAnimationFrame(() => {
      this.frame = 0;
      for (const canvas of [element("mesh"), element("cage")]) {
        const [width, height] = [innerWidth, innerHeight].map((length) => Math.round(length * devicePixelRatio));
        if (canvas.width !== width || canvas.height !== height) Object.assign(canvas, { width, height });
      }
      const { size } = this.selected, showInfluence = element("show-influence").checked && size > 0;
      element("legend").hidden = !showInfluence;
      element("selection").textContent = `Weight of ${size === 1 ? `vertex ${[...this.selected]}` : `${size} vertices`}:`;
      this.renderer?.draw(this.camera, showInfluence);
      this.drawCage(element("cage").getContext("2d"));
    });
  }

  drawCage(context) {
    context.setTransform(devicePixelRatio, 0, 0, devicePixelRatio, 0, 0);
    context.clearRect(0, 0, innerWidth, innerHeight);
    if (!element("show-cage").checked) return;
    const points = Array.from({ length: this.pose.length / 3 }, (_, vertex) => this.screenPosition(vertex));
    // Faces that look away, and vertices that have only those, are drawn faintly.
    const front = new Path2D(), back = new Path2D(), inFront = new Set();
    for (let at = 0; at < data.facets.length; at += data.dimension) {
      const corners = data.facets.slice(at, at + data.dimension), [a, b, c] = corners.map((vertex) => points[vertex]);
      const facing = !c || (b[0] - a[0]) * (c[1] - a[1]) < (b[1] - a[1]) * (c[0] - a[0]), path = facing ? front : back;
      path.moveTo(a[0], a[1]);
      for (const point of c ? [b, c, a] : [b]) path.lineTo(point[0], point[1]);
      if (facing) corners.forEach((vertex) => inFront.add(vertex));
    }
    for (const [path, style] of [[back, "#292b3818"], [front, "#292b3870"]]) {
      context.strokeStyle = style;
      context.stroke(path);
    }
    context.strokeStyle = "#292b38";
    for (const vertex of data.handles) {
      const selected = this.selected.has(vertex);
      context.globalAlpha = selected || inFront.has(vertex) ? 1 : 0.3;
      context.fillStyle = selected ? "#f04f6e" : "#fff";
      context.beginPath();
      context.arc(points[vertex][0], points[vertex][1], selected ? 6 : 4, 0, 2 * Math.PI);
      context.fill();
      context.stroke();
    }
    context.globalAlpha = 1;
    if (this.drag?.kind === "box") context.strokeRect(...this.drag.start, ...plus(this.drag.last, this.drag.start, -1));
  }
}

window.viewer = new Viewer();
