// Plays a vbc binding, compact or not, in WebGPU. The entry points are vbc_vertex and vbc_compute, or call vbc_deform
// from your own. docs/player.md describes the buffers.

@group(0) @binding(0) var<storage, read> vbc_words: array<u32>;    // vbc_play_shader_binding
@group(0) @binding(1) var<storage, read> vbc_poses: array<vec4f>;  // vbc_play_shader_pose, per instance
@group(0) @binding(2) var<storage, read> vbc_rest: array<vec4f>;   // normal, tangent
@group(0) @binding(3) var<storage, read_write> vbc_posed: array<vec4f>;
@group(0) @binding(4) var<uniform> vbc_to_clip: mat4x4f;

struct VbcVertex {
  @builtin(position) clip: vec4f,
  @location(0) position: vec3f,
  @location(1) normal: vec3f,
  @location(2) tangent: vec4f,
}

fn vbc_half(word: u32, index: u32) -> u32 { return (vbc_words[word + index / 2u] >> (16u * (index & 1u))) & 0xffffu; }
fn vbc_float(word: u32) -> f32 { return bitcast<f32>(vbc_words[word]); }
fn vbc_slope(is_compact: bool, word: u32, index: u32) -> f32 {
  if (is_compact) { return f32(bitcast<i32>(vbc_half(word + 16u, index) << 16u) >> 16u); }
  return vbc_float(word + index);
}
fn vbc_direction(turned: vec3f, rest: vec3f) -> vec3f {
  if (dot(turned, turned) > 1e-30) { return normalize(turned); }
  return rest;
}

// The directions come in at rest, and stay so if the binding has no gradients.
fn vbc_deform(vertex: u32, instance: u32, normal: vec3f, tangent: vec4f) -> VbcVertex {
  let cage_count = vbc_words[5];
  let pose = instance * (cage_count + 3u);
  let columns = vbc_words[25];
  let slot = vbc_words[vbc_words[26] + vertex];
  let lane = slot % 16u;
  let tile = vbc_words[24] + 3u * (slot / 16u);
  let rest = 32u + 8u * vbc_words[tile];
  var column = vbc_words[tile + 1u];
  let counts = vbc_words[tile + 2u];
  let weights = rest + 48u;
  let weight_count = counts & 0x7fffu;
  let is_narrow = (counts & 0x8000u) != 0u;
  let is_compact = vbc_words[3] != 0u;

  var moved = vec3f(0);
  for (var entry = 0u; entry < weight_count; entry++) {
    let at = 16u * entry + lane;
    var weight: f32;
    if (is_narrow) { weight = f32(vbc_half(weights, at)) / 65536.0; } else { weight = vbc_float(weights + at); }
    moved += weight * vbc_poses[pose + vbc_half(columns, column + entry)].xyz;
  }
  moved += vbc_poses[pose + cage_count + 1u].xyz;
  moved += vec3f(vbc_float(rest + lane), vbc_float(rest + 16u + lane), vbc_float(rest + 32u + lane));
  let position = moved + vbc_poses[pose + cage_count + 2u].xyz;
  if (vbc_words[2] == 0u) { return VbcVertex(vec4f(0), position, normal, tangent); }

  let slopes = weights + weight_count * select(16u, 8u, is_narrow);
  var scale = 1.0;
  if (is_compact) {
    scale = vbc_float(slopes + lane);
    column += weight_count;
  }
  var a = vec3f(1, 0, 0);
  var b = vec3f(0, 1, 0);
  var c = vec3f(0, 0, 1);
  for (var entry = 0u; entry < (counts >> 16u); entry++) {
    let motion = scale * vbc_poses[pose + vbc_half(columns, column + entry)].xyz;
    let at = 48u * entry + lane;
    a += vbc_slope(is_compact, slopes, at) * motion;
    b += vbc_slope(is_compact, slopes, at + 16u) * motion;
    c += vbc_slope(is_compact, slopes, at + 32u) * motion;
  }
  // Under a mirror a normal keeps its side, and the bitangent changes its own. A flat pose is no mirror.
  let side = select(1.0, -1.0, dot(a, cross(b, c)) < -1e-4 * pow(dot(a, a) + dot(b, b) + dot(c, c), 1.5));
  return VbcVertex(vec4f(0), position,
                   vbc_direction(side * (normal.x * cross(b, c) + normal.y * cross(c, a) + normal.z * cross(a, b)), normal),
                   vec4f(vbc_direction(tangent.x * a + tangent.y * b + tangent.z * c, tangent.xyz), side * tangent.w));
}

// Dispatch (vertices + 63) / 64 groups along x, and one for each instance along y.
@compute @workgroup_size(64)
fn vbc_compute(@builtin(global_invocation_id) id: vec3u) {
  if (id.x >= vbc_words[6]) { return; }
  let posed = vbc_deform(id.x, id.y, vbc_rest[2u * id.x].xyz, vbc_rest[2u * id.x + 1u]);
  let first = 3u * (id.y * vbc_words[6] + id.x);
  vbc_posed[first] = vec4f(posed.position, 1);
  vbc_posed[first + 1u] = vec4f(posed.normal, 0);
  vbc_posed[first + 2u] = posed.tangent;
}

@vertex
fn vbc_vertex(@location(0) normal: vec3f, @location(1) tangent: vec4f, @builtin(vertex_index) vertex: u32,
              @builtin(instance_index) instance: u32) -> VbcVertex {
  var posed = vbc_deform(vertex, instance, normal, tangent);
  posed.clip = vbc_to_clip * vec4f(posed.position, 1);
  return posed;
}
