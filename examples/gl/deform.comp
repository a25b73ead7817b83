// Moves each mesh vertex with its cage. The three weight buffers are vbc_binding_copy_weights's arrays as they are.
#version 430
layout(local_size_x = 64) in;

layout(std430, binding = 0) readonly buffer Starts { uint starts[]; };
layout(std430, binding = 1) readonly buffer CageVertices { uint cage_vertices[]; };
layout(std430, binding = 2) readonly buffer Weights { float weights[]; };
layout(std430, binding = 3) readonly buffer Pose { vec4 pose[]; };
layout(std430, binding = 4) writeonly buffer Deformed { vec4 deformed[]; };

void main() {
  uint vertex = gl_GlobalInvocationID.x;
  if (vertex >= uint(deformed.length())) return;
  vec3 position = vec3(0);
  for (uint at = starts[vertex]; at < starts[vertex + 1]; ++at) position += weights[at] * pose[cage_vertices[at]].xyz;
  deformed[vertex] = vec4(position, 1);
}
