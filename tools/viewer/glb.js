"use strict";
// Saves the mesh as a GLB. One that came from a glTF file keeps all that it had: its numbers are changed in place, as
// `vbc deform` would change them.

class Glb {
  /** Each of `parts` has a `node`, its `attributes`, the mesh's `first` vertex in it, and `toLocal`, as file_scene.cpp has them. */
  constructor(bytes, parts) {
    const length = new DataView(bytes).getUint32(12, true);
    this.json = JSON.parse(new TextDecoder().decode(bytes.slice(20, 20 + length)));
    this.chunks = [bytes.slice(28 + length)];
    this.json.buffers[0].byteLength = this.chunks[0].byteLength;
    this.parts = parts ?? this.json.nodes.flatMap(({ mesh }, node) => (mesh === undefined ? [] : [{ node, first: 0, attributes: this.json.meshes[mesh].primitives[0].attributes }]));
  }

  /** The floats of one of the accessors that it came with, to be changed. */
  floats(index) {
    const { bufferView, byteOffset = 0, count, type } = this.json.accessors[index], width = { SCALAR: 1, VEC3: 3, VEC4: 4, MAT4: 16 }[type];
    return new Float32Array(this.chunks[0], (this.json.bufferViews[bufferView].byteOffset ?? 0) + byteOffset, count * width);
  }

  bound(accessor, values) {
    const width = values.length / accessor.count;
    Object.assign(accessor, { min: Array(width).fill(Infinity), max: Array(width).fill(-Infinity) });
    values.forEach((value, at) => {
      accessor.min[at % width] = Math.min(accessor.min[at % width], value);
      accessor.max[at % width] = Math.max(accessor.max[at % width], value);
    });
    return accessor;
  }

  /** Replaces the first three numbers of each element by change(them, its row). */
  edit(index, change) {
    const values = this.floats(index), accessor = this.json.accessors[index], width = values.length / accessor.count;
    for (let row = 0; row < accessor.count; row++) change(new Vector3().fromArray(values, width * row), row).toArray(values, width * row);
    this.bound(accessor, values);
  }

  /** Returns the new accessor's index. */
  add(values, type) {
    const bufferView = this.json.bufferViews.push({ buffer: 0, byteOffset: this.json.buffers[0].byteLength, byteLength: values.byteLength }) - 1;
    this.json.buffers[0].byteLength += values.byteLength;
    this.chunks.push(values);
    return this.json.accessors.push(this.bound({ bufferView, type, componentType: 5126, count: values.length / (type === "VEC3" ? 3 : 1) }, values)) - 1;
  }

  save(suffix) {
    const text = new TextEncoder().encode(JSON.stringify(this.json)), padding = "   ".slice(0, -text.length & 3);
    const length = text.length + padding.length, size = this.json.buffers[0].byteLength;
    download(suffix, [Uint32Array.of(0x46546c67, 2, 28 + length + size, length, 0x4e4f534a), text, padding, Uint32Array.of(size, 0x004e4942), ...this.chunks]);
  }
}

/** A vector of the unit box, in the user's axes. */
const inUserAxes = (array, index) => new Vector3(...[0, 1, 2].map((axis) => array[3 * index + data.axes.indexOf(axis)]));

/** How far a pose moves the points with these rows of weights, in the user's axes and units. */
function motionOf(rows, pose) {
  const motion = addScaled(pose, -1, data.rest);
  return Array.from({ length: rows.starts.length - 1 }, (_, row) => inUserAxes(positionOf(rowOf(rows, row), motion).toArray(), 0).multiplyScalar(data.size));
}

/** What a pose does to the vertices of a file's parts, in their own coordinates. */
class PartChanges {
  constructor(mesh, pose) {
    mesh.deform(data.rest);
    const [positions, normals] = [mesh.positions.slice(), mesh.normals.slice()];
    mesh.deform(pose);
    Object.assign(this, { steps: addScaled(mesh.positions, -1, positions), before: normals, after: mesh.normals.slice() });
  }

  /** A step's change is less the `shift` of its node, and a direction turns as the surface does. */
  of(part, name, shift = new Vector3()) {
    const maps = part.toLocal ? decode(part.toLocal, Float32Array) : [1, 0, 0, 0, 1, 0, 0, 0, 1];
    const local = (vector, row) => vector.applyMatrix3(new THREE.Matrix3().fromArray(maps, maps.length > 9 ? 9 * row : 0));
    if (name === "POSITION") return (point, row) => point.add(local(inUserAxes(this.steps, part.first + row).multiplyScalar(data.size).sub(shift), row));
    return (direction, row) => direction.applyQuaternion(new Quaternion().setFromUnitVectors(...[this.before, this.after].map((own) => local(inUserAxes(own, part.first + row), row).normalize())).normalize());
  }
}

/** Moves the joints, and changes the bind matrices and the clips' keys to match. Returns each node's shift. */
function moveJoints(glb, pose) {
  const { json } = glb, moved = motionOf(decodeRows(data.file.nodeWeights), pose), shifts = new Map(), steps = new Map(), inOwnAxes = new Map();
  const unturned = (vector, matrix) => vector.clone().applyMatrix3(new THREE.Matrix3().getInverse(new THREE.Matrix3().setFromMatrix4(new Matrix4().fromArray(matrix))));
  data.file.nodes.forEach(({ node, parent, world, above }, row) => {
    shifts.set(node, moved[row]);
    steps.set(node, unturned(moved[row].clone().sub(shifts.get(parent) ?? new Vector3()), above));
    inOwnAxes.set(node, unturned(moved[row], world));
    const [place, first] = json.nodes[node].matrix ? [json.nodes[node].matrix, 12] : [json.nodes[node].translation, 0];
    new Vector3().fromArray(place, first).add(steps.get(node)).toArray(place, first);
  });
  for (const { joints, inverseBindMatrices } of json.skins ?? []) {
    const binds = glb.floats(inverseBindMatrices);
    joints.forEach((node, at) => new Vector3().fromArray(binds, 16 * at + 12).sub(inOwnAxes.get(node)).toArray(binds, 16 * at + 12));
  }
  for (const { channels, samplers } of json.animations ?? []) {
    for (const channel of channels) {
      const { node, path } = targetOf(channel), { output, interpolation } = samplers[channel.sampler];
      if (path === "translation" && steps.has(node)) glb.edit(output, (key, row) => (interpolation === "CUBICSPLINE" && row % 3 !== 1 ? key : key.add(steps.get(node))));
    }
  }
  return shifts;
}

/** The node and the path that a channel moves, whether it says so itself or by KHR_animation_pointer. */
function targetOf({ target }) {
  const [, node, path] = /^\/nodes\/(\d+)\/(\w+)$/.exec(target.extensions?.KHR_animation_pointer?.pointer ?? "") ?? [];
  return node ? { node: Number(node), path } : target;
}

/** The mesh at rest, for one that did not come from a glTF file. */
function newGlb(mesh, stage) {
  mesh.deform(data.rest);
  const { uv, color } = stage.attributes, scene = new THREE.Scene(), attribute = (values) => new THREE.BufferAttribute(Float32Array.from(values), 3);
  const position = attribute(inUserUnits(mesh.positions).flat()), normal = attribute(mesh.normals.map((_, at) => mesh.normals[at - (at % 3) + data.axes.indexOf(at % 3)]));
  const attributes = { position, normal, ...(uv && { uv }), ...(color && { color }) };
  for (const object of stage.objects) {
    scene.add(new object.constructor(Object.assign(new THREE.BufferGeometry(), { attributes, index: object.geometry.index }), object.material));
  }
  return new Promise((done) => new THREE.GLTFExporter().parse(scene, (bytes) => done(new Glb(bytes)), { binary: true }));
}

/** It leaves the mesh in that pose. */
async function posedGlb(mesh, stage, pose) {
  const glb = data.file ? new Glb(decode(data.file.glb, Uint8Array).buffer, data.file.parts) : await newGlb(mesh, stage);
  const shifts = data.file ? moveJoints(glb, pose) : new Map(), changes = new PartChanges(mesh, pose), done = new Set();
  for (const part of glb.parts) {
    for (const name of ["POSITION", "NORMAL", "TANGENT"].filter((own) => own in part.attributes && !done.has(part.attributes[own]))) {
      glb.edit(part.attributes[name], changes.of(part, name, part.isSkinned ? undefined : shifts.get(part.node)));
      done.add(part.attributes[name]);
    }
  }
  return glb;
}
