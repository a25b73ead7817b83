"use strict";
// Writes poses as a GLB that plays morph targets.

/** A few of the poses, and for each of all the weights with which those few give it. The worst fit is always taken next. */
function chooseTargets(poses) {
  const left = poses.map((pose) => addScaled(pose, -1, data.rest)), weights = poses.map(() => []), chosen = [];
  for (;;) {
    const misses = left.map((miss) => Math.max(...miss.map(Math.abs))), worst = misses.indexOf(Math.max(...misses));
    if (misses[worst] < 2e-4 && chosen.length > 0) return { chosen, weights };
    const direction = left[worst], explained = weights[worst];
    chosen.push(poses[worst]);
    left.forEach((miss, frame) => {
      const amount = inner(miss, direction) / (inner(direction, direction) || 1);
      left[frame] = addScaled(miss, -amount, direction);
      weights[frame] = [...addScaled(weights[frame], -amount, explained), amount];
    });
  }
}

function saveClip(mesh, stage, poses, rate) {
  const { chosen, weights } = chooseTargets(poses);
  const [rest, ...targets] = [data.rest, ...chosen].map((pose) => (mesh.deform(pose), userArrays(mesh)));
  exportGlb(rest, stage, (bytes) => {
    const jsonLength = new DataView(bytes).getUint32(12, true), json = JSON.parse(new TextDecoder().decode(bytes.slice(20, 20 + jsonLength)));
    const parts = [bytes.slice(28 + jsonLength)], buffer = Object.assign(json.buffers[0], { byteLength: parts[0].byteLength });
    const add = (values, type) => {
      const width = type === "VEC3" ? 3 : 1, min = Array(width).fill(Infinity), max = Array(width).fill(-Infinity);
      values.forEach((value, at) => ([min[at % width], max[at % width]] = [Math.min(min[at % width], value), Math.max(max[at % width], value)]));
      const bufferView = json.bufferViews.push({ buffer: 0, byteOffset: buffer.byteLength, byteLength: values.byteLength }) - 1;
      buffer.byteLength += values.byteLength;
      parts.push(values);
      return json.accessors.push({ bufferView, type, min, max, componentType: 5126, count: values.length / width }) - 1;
    };
    const morphs = targets.map(({ position, normal }) => ({
      POSITION: add(addScaled(position, -1, rest.position), "VEC3"), NORMAL: add(addScaled(normal, -1, rest.normal), "VEC3"),
    }));
    for (const primitive of json.meshes.flatMap((own) => own.primitives)) primitive.targets = morphs;
    const sampler = { input: add(Float32Array.from(poses, (_, frame) => frame / rate), "SCALAR"), output: add(Float32Array.from(weights.flat()), "SCALAR") };
    const channels = json.nodes.flatMap((own, node) => (own.mesh === undefined ? [] : [{ sampler: 0, target: { node, path: "weights" } }]));
    // An animated node may have no matrix, and the exporter's are all the identity.
    for (const node of json.nodes) delete node.matrix;
    json.animations = [{ name: "pose", samplers: [sampler], channels }];
    const text = new TextEncoder().encode(JSON.stringify(json)), padding = "   ".slice(0, -text.length & 3), length = text.length + padding.length;
    download("clip.glb", [Uint32Array.of(0x46546c67, 2, 28 + length + buffer.byteLength, length, 0x4e4f534a), text, padding, Uint32Array.of(buffer.byteLength, 0x004e4942), ...parts]);
  });
}
