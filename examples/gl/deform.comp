// Moves each mesh vertex with its cage. The first three buffers are vbc_binding_copy_weights's arrays as they are on a
// 64-bit machine. Adding the motion to the point at rest is right for a local edit too.
#version 430
layout(local_size_x = 64) in;

layout(std430, binding = 0) readonly buffer Starts { uvec2 starts[]; };  // the low half of each is first
layout(std430, binding = 1) readonly buffer CageVertices { uint cage_vertices[]; };
layout(std430, binding = 2) readonly buffer Weights { float weights[]; };
layout(std430, binding = 3) readonly buffer Motions { vec4 motions[]; };  // the posed cage, less the cage at rest
layout(std430, binding = 4) writeonly buffer Deformed { vec4 deformed[]; };
layout(std430, binding = 5) readonly buffer Rest { vec4 rest[]; };

void main() {
  uint vertex = gl_GlobalInvocationID.x;
  if (vertex >= uint(deformed.length())) return;
  vec3 motion = vec3(0);
  for (uint at = starts[vertex].x; at < starts[vertex + 1].x; ++at) motion += weights[at] * motions[cage_vertices[at]].xyz;
  deformed[vertex] = vec4(rest[vertex].xyz + motion, 1);
}
