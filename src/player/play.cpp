// Checks jobs, and cuts them into windows.
#include "frame.hpp"

namespace vbc::player {
namespace {

#if defined(__GNUC__) || defined(__clang__)
#define VBC_WHOLE __attribute__((flatten, noinline))
#else
#define VBC_WHOLE
#endif

VBC_WHOLE void play_plainly(const TileView& view, Motions& motions, const WindowJob& job) {
  WindowPlayer<kPlainWidth>(view, motions, job).run();
}

#ifdef VBC_AVX2
VBC_WHOLE VBC_AVX2 void play_with_avx2(const TileView& view, Motions& motions, const WindowJob& job) {
  WindowPlayer<8>(view, motions, job).run();
}

VBC_WHOLE VBC_AVX512 void play_with_avx512(const TileView& view, Motions& motions, const WindowJob& job) {
  WindowPlayer<16>(view, motions, job).run();
}

auto kernel_for(int lanes) { return lanes >= 16 ? play_with_avx512 : lanes >= 8 ? play_with_avx2 : play_plainly; }
#else
auto kernel_for(int /*lanes*/) { return play_plainly; }
#endif

size_t least(size_t a, size_t b) { return a < b ? a : b; }

/// The job's arrays, from vertex 0.
WindowJob arrays_of(const vbc_play_job& job) {
  const int columns = job.binding->columns;
  WindowJob arrays{0,
                   0,
                   0,
                   {job.positions, columns},
                   {job.normals, columns},
                   {job.tangents, columns},
                   {job.jacobians, columns * columns},
                   {job.rest_normals, columns},
                   {job.rest_tangents, columns},
                   job.motions_only != 0};
  if (arrays.normals.data == nullptr) arrays.rest_normals = {};
  if (arrays.tangents.data == nullptr) arrays.rest_tangents = {};
  return arrays;
}

vbc_play_status check(const vbc_play_job& job) {
  if (job.binding == nullptr || job.binding->data == nullptr) return VBC_PLAY_BAD_JOB;
  const int columns = job.binding->columns;
  const WindowJob own = arrays_of(job);
  const auto fits = [](const Array& array, int wanted) { return array.data == nullptr || array.has(wanted, wanted); };
  const int tangent_columns = own.tangents.columns == 4 && columns == 3 ? 4 : columns;
  const bool is_sound =
      Array(job.posed_cage, columns).has(2, 3) && job.first <= job.binding->vertex_count &&
      job.count <= job.binding->vertex_count - job.first && fits(own.positions, columns) &&
      fits(own.jacobians, columns * columns) && fits(own.normals, columns) && fits(own.tangents, tangent_columns) &&
      (own.normals.data == nullptr || own.rest_normals.has(columns, columns)) &&
      (own.tangents.data == nullptr || own.rest_tangents.has(tangent_columns, tangent_columns)) &&
      (job.staging == nullptr || (job.staging->allocate != nullptr && job.staging->release != nullptr));
  if (!is_sound) return VBC_PLAY_BAD_JOB;
  if (!Array(job.posed_cage, columns).is_finite(job.binding->cage_vertex_count)) return VBC_PLAY_NOT_FINITE;
  const bool turns = own.normals.data != nullptr || own.tangents.data != nullptr || own.jacobians.data != nullptr;
  return turns && job.binding->has_gradients == 0 ? VBC_PLAY_NO_GRADIENTS : VBC_PLAY_OK;
}

/// The bytes of all that a job writes for one vertex.
size_t staged_width(const WindowJob& job) {
  size_t width = 0;
  for (const Array* array : {&job.positions, &job.normals, &job.tangents, &job.jacobians})
    width += array->data != nullptr ? array->width() : 0;
  return width;
}

template <class Kernel>
void play_in_order(const WindowJob& job, char* block, const Kernel& kernel) {
  WindowJob staged = job;
  const size_t width = staged_width(job);
  for (Array* array : {&staged.positions, &staged.normals, &staged.tangents, &staged.jacobians}) {
    if (array->data == nullptr) continue;
    array->data = block;
    array->stride = width;
    block += array->width();
  }
  kernel(staged);
  const auto copy = [](const Array& from, const Array& to, size_t row) {
    for (size_t word = 0; to.data != nullptr && word < to.width() / 4; ++word)
      write(to.data + row * to.stride, word, read<uint32_t>(from.data + row * from.stride, word));
  };
  for (size_t row = 0; row < job.count; ++row) {
    copy(staged.positions, job.positions, row);
    copy(staged.normals, job.normals, row);
    copy(staged.tangents, job.tangents, row);
    copy(staged.jacobians, job.jacobians, row);
  }
}

/// The job's part of the windows from `first_window` up to `last_window`.
void play_windows(const TileView& view, const vbc_play_job& job, size_t first_window, size_t last_window, char* block) {
  const size_t size = view.header.window, end = least(job.first + job.count, last_window * size);
  size_t vertex = job.first > first_window * size ? job.first : first_window * size;
  if (vertex >= end) return;
  Motions motions(view, Array(job.posed_cage, job.binding->columns), job.motions_only != 0);
  const auto kernel = [&](const WindowJob& part) { kernel_for(job.binding->lanes)(view, motions, part); };
  while (vertex < end) {
    WindowJob part = arrays_of(job);
    part.window = vertex / size;
    part.first = static_cast<uint32_t>(vertex % size);
    part.count = static_cast<uint32_t>(least(size - part.first, end - vertex));
    part.is_whole = part.count == least(size, view.header.vertex_count - part.window * size);
    for (Array* array :
         {&part.positions, &part.normals, &part.tangents, &part.jacobians, &part.rest_normals, &part.rest_tangents}) {
      if (array->data != nullptr) array->data += vertex * array->stride;
    }
    job.staging != nullptr&& block != nullptr ? play_in_order(part, block, kernel) : kernel(part);
    vertex += part.count;
  }
}

}  // namespace
}  // namespace vbc::player

vbc_play_status vbc_play(const vbc_play_job* job) { return vbc_play_many(job, 1); }

vbc_play_status vbc_play_many(const vbc_play_job* jobs, size_t count) {
  namespace player = vbc::player;
  if (count == 0) return VBC_PLAY_OK;
  if (jobs == nullptr) return VBC_PLAY_BAD_JOB;
  const vbc_allocator* staging = nullptr;
  size_t block_size = 0;
  for (const vbc_play_job* job = jobs; job < jobs + count; ++job) {
    if (const vbc_play_status status = player::check(*job)) return status;
    if (job->binding->data != jobs->binding->data) return VBC_PLAY_BAD_JOB;
    if (job->staging == nullptr) continue;
    if (staging == nullptr) staging = job->staging;
    const size_t size =
        player::staged_width(player::arrays_of(*job)) * player::least(job->count, job->binding->granule);
    if (size > block_size) block_size = size;
  }
  char* block = block_size > 0 ? static_cast<char*>(staging->allocate(staging->user, block_size, 64)) : nullptr;
  if (block_size > 0 && block == nullptr) return VBC_PLAY_NO_ROOM;

  const player::TileView view(jobs->binding->data);
  const auto windows = static_cast<size_t>(view.sections.window_count), at_once = count == 1 ? windows : 1;
  for (size_t window = 0; window < windows; window += at_once) {
    for (const vbc_play_job* job = jobs; job < jobs + count; ++job)
      player::play_windows(view, *job, window, window + at_once, block);
  }
  if (block != nullptr) staging->release(staging->user, block, block_size);
  return VBC_PLAY_OK;
}

vbc_play_status vbc_play_rest_cage(const vbc_playable* binding, const vbc_play_output* cage) {
  namespace player = vbc::player;
  if (binding == nullptr || binding->data == nullptr || cage == nullptr) return VBC_PLAY_BAD_JOB;
  const player::Array rest(*cage, binding->columns);
  if (!rest.has(binding->columns, binding->columns)) return VBC_PLAY_BAD_JOB;
  const player::TileView view(binding->data);
  for (size_t vertex = 0; vertex < binding->cage_vertex_count; ++vertex) {
    for (int axis = 0; axis < rest.columns; ++axis) rest.set(vertex, axis, view.cage(vertex, axis));
  }
  return VBC_PLAY_OK;
}
