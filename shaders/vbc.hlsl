// Plays a vbc binding, compact or not, in shader model 5. The entry points are vbc_vertex and vbc_compute, or call
// vbc_deform from your own. docs/player.md describes the buffers.

StructuredBuffer<uint> vbc_words : register(t0);    // vbc_play_shader_binding
StructuredBuffer<float4> vbc_poses : register(t1);  // vbc_play_shader_pose, per instance
StructuredBuffer<float4> vbc_rest : register(t2);   // normal, tangent
RWStructuredBuffer<float4> vbc_posed : register(u3);
cbuffer VbcCamera : register(b4) { column_major float4x4 vbc_to_clip; };

struct VbcVertex {
  float3 position : POSED_POSITION;
  float3 normal : NORMAL;
  float4 tangent : TANGENT;
};

uint vbc_half(uint word, uint index) { return (vbc_words[word + index / 2] >> (16 * (index & 1))) & 0xffff; }
float vbc_float(uint word) { return asfloat(vbc_words[word]); }
float vbc_slope(bool is_compact, uint word, uint index) {
  if (is_compact) return float(asint(vbc_half(word + 16, index) << 16) >> 16);
  return vbc_float(word + index);
}
float3 vbc_direction(float3 turned, float3 rest) { return dot(turned, turned) > 1e-30 ? normalize(turned) : rest; }

// The directions come in at rest, and stay so if the binding has no gradients.
VbcVertex vbc_deform(uint vertex, uint instance, float3 normal, float4 tangent) {
  uint cage_count = vbc_words[5], pose = instance * (cage_count + 3), columns = vbc_words[25];
  uint slot = vbc_words[vbc_words[26] + vertex], lane = slot % 16, tile = vbc_words[24] + 3 * (slot / 16);
  uint rest = 32 + 8 * vbc_words[tile], column = vbc_words[tile + 1], counts = vbc_words[tile + 2];
  uint weights = rest + 48, weight_count = counts & 0x7fff;
  bool is_narrow = (counts & 0x8000) != 0, is_compact = vbc_words[3] != 0;

  precise float3 moved = float3(0, 0, 0);
  for (uint entry = 0; entry < weight_count; ++entry) {
    uint at = 16 * entry + lane;
    float weight;
    if (is_narrow) weight = float(vbc_half(weights, at)) / 65536.0;
    else weight = vbc_float(weights + at);
    moved += weight * vbc_poses[pose + vbc_half(columns, column + entry)].xyz;
  }
  moved += vbc_poses[pose + cage_count + 1].xyz;
  moved += float3(vbc_float(rest + lane), vbc_float(rest + 16 + lane), vbc_float(rest + 32 + lane));
  VbcVertex posed;
  posed.position = moved + vbc_poses[pose + cage_count + 2].xyz;
  posed.normal = normal;
  posed.tangent = tangent;
  if (vbc_words[2] == 0) return posed;

  uint slopes = weights + weight_count * (is_narrow ? 8 : 16);
  float scale = is_compact ? vbc_float(slopes + lane) : 1.0;
  if (is_compact) column += weight_count;
  float3 a = float3(1, 0, 0), b = float3(0, 1, 0), c = float3(0, 0, 1);
  for (uint slope = 0; slope < counts >> 16; ++slope) {
    float3 motion = scale * vbc_poses[pose + vbc_half(columns, column + slope)].xyz;
    uint at = 48 * slope + lane;
    a += vbc_slope(is_compact, slopes, at) * motion;
    b += vbc_slope(is_compact, slopes, at + 16) * motion;
    c += vbc_slope(is_compact, slopes, at + 32) * motion;
  }
  // Under a mirror a normal keeps its side, and the bitangent changes its own. A flat pose is no mirror.
  float side = dot(a, cross(b, c)) < -1e-4 * pow(dot(a, a) + dot(b, b) + dot(c, c), 1.5) ? -1 : 1;
  posed.tangent.w *= side;
  posed.normal = vbc_direction(side * (normal.x * cross(b, c) + normal.y * cross(c, a) + normal.z * cross(a, b)), normal);
  posed.tangent.xyz = vbc_direction(tangent.x * a + tangent.y * b + tangent.z * c, tangent.xyz);
  return posed;
}

// Dispatch (vertices + 63) / 64 groups along x, and one for each instance along y.
[numthreads(64, 1, 1)]
void vbc_compute(uint3 id : SV_DispatchThreadID) {
  if (id.x >= vbc_words[6]) return;
  VbcVertex posed = vbc_deform(id.x, id.y, vbc_rest[2 * id.x].xyz, vbc_rest[2 * id.x + 1]);
  uint target = 3 * (id.y * vbc_words[6] + id.x);
  vbc_posed[target] = float4(posed.position, 1);
  vbc_posed[target + 1] = float4(posed.normal, 0);
  vbc_posed[target + 2] = posed.tangent;
}

float4 vbc_vertex(float3 normal : NORMAL, float4 tangent : TANGENT, uint vertex : SV_VertexID,
                  uint instance : SV_InstanceID, out VbcVertex posed) : SV_Position {
  posed = vbc_deform(vertex, instance, normal, tangent);
  return mul(vbc_to_clip, float4(posed.position, 1));
}
