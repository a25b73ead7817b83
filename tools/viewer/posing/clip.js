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

/** Gives a mesh's new targets no weight in the clips that it had. */
function widenClips(glb, widths, added) {
  for (const { channels, samplers } of glb.json.animations) {
    for (const channel of channels.filter((own) => targetOf(own).path === "weights" && widths.get(targetOf(own).node) > 0)) {
      const sampler = samplers[channel.sampler], width = widths.get(targetOf(channel).node), { componentType, count, bufferView, byteOffset = 0 } = glb.json.accessors[sampler.output];
      const [Type, unit] = { 5120: [Int8Array, 127], 5121: [Uint8Array, 255], 5122: [Int16Array, 32767], 5123: [Uint16Array, 65535], 5126: [Float32Array, 1] }[componentType];
      const old = new Type(glb.chunks[0], glb.json.bufferViews[bufferView].byteOffset + byteOffset, count), keys = new Float32Array((count / width) * (width + added));
      old.forEach((value, at) => (keys[at + Math.floor(at / width) * added] = value / unit));
      channel.sampler = samplers.push({ ...sampler, output: glb.add(keys, "SCALAR") }) - 1;
    }
  }
}

/** The mesh stays at rest for any clips that its file had, and the new one comes before them. */
async function saveClip(mesh, stage, poses, rate) {
  const { chosen, weights } = chooseTargets(poses), glb = await posedGlb(mesh, stage, data.rest), { json } = glb;
  const changes = chosen.map((pose) => new PartChanges(mesh, pose)), widths = new Map(), clip = { name: "pose", samplers: [], channels: [] };
  const input = glb.add(Float32Array.from(poses, (_, frame) => frame / rate), "SCALAR");
  for (const part of glb.parts) {
    const node = json.nodes[part.node], own = json.meshes[node.mesh], primitives = own.primitives.filter(({ attributes }) => attributes.POSITION === part.attributes.POSITION);
    const width = primitives[0].targets?.length ?? 0;
    const targets = changes.map((change) => Object.fromEntries(["POSITION", "NORMAL"].filter((name) => name in part.attributes).map((name) => {
      const rest = glb.floats(part.attributes[name]), moved = change.of(part, name), deltas = new Float32Array(rest.length);
      for (let row = 0; row < rest.length / 3; row++) moved(pointOf(rest, row), row).sub(pointOf(rest, row)).toArray(deltas, 3 * row);
      return [name, glb.add(deltas, "VEC3")];
    })));
    for (const primitive of primitives) primitive.targets = [...(primitive.targets ?? []), ...targets];
    if (widths.has(part.node)) continue;
    widths.set(part.node, width);
    const usual = Array.from({ length: width }, (_, at) => (node.weights ?? own.weights)?.[at] ?? 0);
    own.weights = [...usual, ...chosen.map(() => 0)];
    own.extras?.targetNames?.push(...chosen.map((_, at) => `pose ${at}`));
    delete node.weights;
    // An animated node may have no matrix.
    if (node.matrix) {
      const parts = [new Vector3(), new Quaternion(), new Vector3()];
      new Matrix4().fromArray(node.matrix).decompose(...parts);
      [node.translation, node.rotation, node.scale] = parts.map((value) => value.toArray());
      delete node.matrix;
    }
    const output = glb.add(Float32Array.from(weights.flatMap((frame) => [...usual, ...frame])), "SCALAR");
    clip.channels.push({ sampler: clip.samplers.push({ input, output }) - 1, target: { node: part.node, path: "weights" } });
  }
  json.animations ??= [];
  widenClips(glb, widths, chosen.length);
  json.animations.unshift(clip);
  glb.save("clip.glb");
}
