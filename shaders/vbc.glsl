// Plays a vbc binding, compact or not, in GLSL 4.3. Put a #version line before it. Define VBC_VERTEX or VBC_COMPUTE for
// a whole shader, or neither to call vbc_deform from your own. docs/player.md describes the buffers.

layout(std430, binding = 0) readonly buffer VbcBinding { uint vbc_words[]; };  // vbc_play_shader_binding
layout(std430, binding = 1) readonly buffer VbcPoses { vec4 vbc_poses[]; };    // vbc_play_shader_pose, per instance

uint vbc_half(uint word, uint index) { return (vbc_words[word + index / 2u] >> (16u * (index & 1u))) & 0xffffu; }
float vbc_float(uint word) { return uintBitsToFloat(vbc_words[word]); }
float vbc_slope(bool is_compact, uint word, uint index) {
  return is_compact ? float(int(vbc_half(word + 16u, index) << 16) >> 16) : vbc_float(word + index);
}
vec3 vbc_direction(vec3 turned, vec3 rest) { return dot(turned, turned) > 1e-30 ? normalize(turned) : rest; }

// The directions come in at rest, and stay so if the binding has no gradients.
void vbc_deform(uint vertex, uint instance, out vec3 position, inout vec3 normal, inout vec4 tangent) {
  uint cage_count = vbc_words[5], pose = instance * (cage_count + 3u), columns = vbc_words[25];
  uint slot = vbc_words[vbc_words[26] + vertex], lane = slot % 16u, tile = vbc_words[24] + 3u * (slot / 16u);
  uint rest = 32u + 8u * vbc_words[tile], column = vbc_words[tile + 1u], counts = vbc_words[tile + 2u];
  uint weights = rest + 48u, weight_count = counts & 0x7fffu;
  bool is_narrow = (counts & 0x8000u) != 0u, is_compact = vbc_words[3] != 0u;

  precise vec3 moved = vec3(0);
  for (uint entry = 0u; entry < weight_count; ++entry) {
    uint at = 16u * entry + lane;
    float weight = is_narrow ? float(vbc_half(weights, at)) / 65536.0 : vbc_float(weights + at);
    moved += weight * vbc_poses[pose + vbc_half(columns, column + entry)].xyz;
  }
  moved += vbc_poses[pose + cage_count + 1u].xyz;
  moved += vec3(vbc_float(rest + lane), vbc_float(rest + 16u + lane), vbc_float(rest + 32u + lane));
  position = moved + vbc_poses[pose + cage_count + 2u].xyz;
  if (vbc_words[2] == 0u) return;

  uint slopes = weights + weight_count * (is_narrow ? 8u : 16u);
  float scale = is_compact ? vbc_float(slopes + lane) : 1.0;
  if (is_compact) column += weight_count;
  vec3 a = vec3(1, 0, 0), b = vec3(0, 1, 0), c = vec3(0, 0, 1);
  for (uint entry = 0u; entry < counts >> 16; ++entry) {
    vec3 motion = scale * vbc_poses[pose + vbc_half(columns, column + entry)].xyz;
    uint at = 48u * entry + lane;
    a += vbc_slope(is_compact, slopes, at) * motion;
    b += vbc_slope(is_compact, slopes, at + 16u) * motion;
    c += vbc_slope(is_compact, slopes, at + 32u) * motion;
  }
  // Under a mirror a normal keeps its side, and the bitangent changes its own. A flat pose is no mirror.
  float side = dot(a, cross(b, c)) < -1e-4 * pow(dot(a, a) + dot(b, b) + dot(c, c), 1.5) ? -1.0 : 1.0;
  tangent.w *= side;
  normal = vbc_direction(side * (normal.x * cross(b, c) + normal.y * cross(c, a) + normal.z * cross(a, b)), normal);
  tangent.xyz = vbc_direction(tangent.x * a + tangent.y * b + tangent.z * c, tangent.xyz);
}

#ifdef VBC_COMPUTE
layout(std430, binding = 2) readonly buffer VbcRest { vec4 vbc_rest[]; };  // normal, tangent
layout(std430, binding = 3) buffer VbcPosed { vec4 vbc_posed[]; };         // position, normal, tangent

// Dispatch (vertices + 63) / 64 groups along x, and one for each instance along y.
layout(local_size_x = 64) in;
void main() {
  uint vertex = gl_GlobalInvocationID.x, instance = gl_GlobalInvocationID.y;
  if (vertex >= vbc_words[6]) return;
  vec3 position, normal = vbc_rest[2u * vertex].xyz;
  vec4 tangent = vbc_rest[2u * vertex + 1u];
  vbc_deform(vertex, instance, position, normal, tangent);
  uint target = 3u * (instance * vbc_words[6] + vertex);
  vbc_posed[target] = vec4(position, 1);
  vbc_posed[target + 1u] = vec4(normal, 0);
  vbc_posed[target + 2u] = tangent;
}
#endif

#ifdef VBC_VERTEX
layout(std140, binding = 4) uniform VbcCamera { mat4 vbc_to_clip; };
layout(location = 0) in vec3 rest_normal;
layout(location = 1) in vec4 rest_tangent;
layout(location = 0) out vec3 position;
layout(location = 1) out vec3 normal;
layout(location = 2) out vec4 tangent;

void main() {
  normal = rest_normal;
  tangent = rest_tangent;
#ifdef VULKAN
  vbc_deform(uint(gl_VertexIndex), uint(gl_InstanceIndex), position, normal, tangent);
#else
  vbc_deform(uint(gl_VertexID), uint(gl_InstanceID), position, normal, tangent);
#endif
  gl_Position = vbc_to_clip * vec4(position, 1);
}
#endif
