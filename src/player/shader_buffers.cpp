// The buffers that the shaders in shaders/ read.
#include "arrays.hpp"

// The buffer is the binding itself, and then each vertex's tile and lane.
vbc_play_status vbc_play_shader_binding(const vbc_playable* binding, void* buffer, size_t capacity, size_t* size) {
  if (binding == nullptr || binding->data == nullptr || size == nullptr) return VBC_PLAY_BAD_JOB;
  const vbc::player::TileView view(binding->data);
  const uint64_t end = view.sections.end, needed = end + uint64_t{4} * view.header.vertex_count;
  if (needed > UINT32_MAX) return VBC_PLAY_NO_ROOM;  // a shader's addresses have 32 bits
  *size = static_cast<size_t>(needed);
  if (buffer == nullptr) return VBC_PLAY_OK;
  if (capacity < needed) return VBC_PLAY_NO_ROOM;

  char* bytes = static_cast<char*>(buffer);
  std::memcpy(bytes, view.bytes, static_cast<size_t>(end));
  char* offsets = bytes + offsetof(vbc::kernels::TilesHeader, shader_offsets);
  vbc::player::write(offsets, 0, static_cast<uint32_t>(view.sections.tiles / 4));
  vbc::player::write(offsets, 1, static_cast<uint32_t>(view.sections.columns / 4));
  vbc::player::write(offsets, 2, static_cast<uint32_t>(end / 4));
  view.for_each_vertex([&](size_t vertex, size_t tile, size_t lane) {
    vbc::player::write(bytes + end, vertex, static_cast<uint32_t>(tile * vbc::player::kTileLanes + lane));
  });
  return VBC_PLAY_OK;
}

// The motions of the K + 1 columns, their common shift, and the origin.
vbc_play_status vbc_play_shader_pose(const vbc_playable* binding, const vbc_play_input* posed_cage, float* vectors) {
  if (binding == nullptr || binding->data == nullptr || posed_cage == nullptr || vectors == nullptr)
    return VBC_PLAY_BAD_JOB;
  const vbc::player::Array pose(*posed_cage, binding->columns);
  if (!pose.has(2, 3)) return VBC_PLAY_BAD_JOB;
  if (!pose.is_finite(binding->cage_vertex_count)) return VBC_PLAY_NOT_FINITE;
  const vbc::player::TileView view(binding->data);
  vbc::player::Motions motions(view, pose, false);
  const auto add = [&](double x, double y, double z) {
    for (const double value : {x, y, z, 0.0}) *vectors++ = static_cast<float>(value);
  };
  for (uint32_t vertex = 0; vertex <= view.header.cage_count; ++vertex) {
    const vbc::player::Motions::Motion& motion = motions.of(vertex);
    add(motion.x, motion.y, motion.z);
  }
  add(motions.shift[0], motions.shift[1], motions.shift[2]);
  add(view.header.origin[0], view.header.origin[1], view.header.origin[2]);
  return VBC_PLAY_OK;
}
