// A binding in the WebAssembly player that tools/wasm.sh builds. Each field of player.h's structs is one word there.
"use strict";

class Binding {
  /** `vbc` is what loadVbc() resolves to. `restNormals` is optional, and needs a binding with gradients. */
  constructor(vbc, bytes, restNormals) {
    this.vbc = vbc;
    this.blocks = [];
    this.playable = this.allocate(32);
    const file = this.copy(bytes);
    this.check(vbc._vbc_play_open(file, bytes.byteLength, this.playable));
    [this.vertexCount, this.cageVertexCount, , this.columns] = vbc.HEAPU32.subarray(this.playable / 4);
    this.length = this.vertexCount * this.columns;
    if (restNormals && restNormals.length != this.length) throw Error("the mesh is not the one that was bound");
    this.pose = this.allocate(4 * this.cageVertexCount * this.columns);
    this.positions = this.allocate(4 * this.length);
    this.normals = restNormals ? this.allocate(4 * this.length) : 0;
    const packed = address => [address, 0, 0, 0], none = packed(0);
    this.job = this.copy(Uint32Array.of(
      this.playable, ...packed(this.pose), 0, this.vertexCount, ...packed(this.positions),
      ...packed(restNormals ? this.copy(restNormals) : 0), ...none, ...packed(this.normals), ...none, ...none, 0, 0));

    /** Each has a name, a parent or -1, and its matrix at rest. A binding of a model from `vbc learn` has them. */
    this.joints = [];
    this.rig = this.allocate(24);
    if (vbc._vbc_play_open_rig(file, bytes.byteLength, this.rig)) return;
    const joint = this.allocate(136);
    while (!vbc._vbc_play_joint(this.rig, this.joints.length, joint)) {
      const [name, parent] = vbc.HEAPU32.subarray(joint / 4);
      this.joints.push({name: vbc.UTF8ToString(name), parent: parent | 0, rest: [...new Float64Array(vbc.HEAPU8.buffer, joint + 8, 16)]});
    }
    this.scratch = this.allocate(vbc.HEAPU32[this.rig / 4 + 3]);
    this.matrices = this.allocate(64 * this.joints.length);
    this.arrays = this.copy(Uint32Array.of(this.matrices, 0, 16, 0, ...packed(this.pose)));
  }

  /** The posed cage, from each joint's matrix in model space. It is a view, like those of play(). */
  cageFrom(matrices) {
    if (matrices.length != this.joints.length) throw Error(`there are ${this.joints.length} joints, but ${matrices.length} matrices`);
    matrices.forEach((matrix, joint) => this.vbc.HEAPF32.set(matrix, this.matrices / 4 + 16 * joint));
    this.check(this.vbc._vbc_play_cage_from_joints(this.rig, this.arrays, this.scratch, this.arrays + 16));
    return this.vbc.HEAPF32.subarray(this.pose / 4, this.pose / 4 + this.cageVertexCount * this.columns);
  }

  /** Returns views of the player's memory, which hold until the next call. */
  play(posedCage) {
    if (posedCage.length != this.cageVertexCount * this.columns) throw Error("it is not a pose of this cage");
    this.vbc.HEAPF32.set(posedCage, this.pose / 4);
    this.check(this.vbc._vbc_play(this.job));
    const view = address => address && this.vbc.HEAPF32.subarray(address / 4, address / 4 + this.length);
    return {positions: view(this.positions), normals: view(this.normals)};
  }

  dispose() {
    for (const block of this.blocks.splice(0)) this.vbc._free(block);
  }

  allocate(size) {
    const block = this.vbc._malloc(size + 1);
    if (!block) throw Error("there is no room");
    this.blocks.push(block);
    return block;
  }

  copy(array) {
    const block = this.allocate(array.byteLength);
    this.vbc.HEAPU8.set(new Uint8Array(array.buffer, array.byteOffset, array.byteLength), block);
    return block;
  }

  check(status) {
    if (status) throw Error(this.vbc.UTF8ToString(this.vbc._vbc_play_describe(status)));
  }
}

if (typeof module != "undefined") module.exports = Binding;
