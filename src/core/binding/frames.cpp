// Plays a binding on the host's threads.
#include "base/runtime/traps.hpp"
#include "binding/binding_data.hpp"
#include "host/parallel.hpp"
#include "vbc/text.hpp"
#include "weights/cage/cage_data.hpp"

namespace vbc {

void play_whole(const BindingData& binding, vbc_play_job job, int threads) {
  const MaskedTraps traps;
  job.binding = &binding.playable;
  if (binding.on_gpu) return play_whole_on_gpu(binding, job);
  // A thread takes the same windows in each frame, so they stay in its cache.
  const size_t granule = binding.playable.granule, windows = (binding.size() + granule - 1) / granule;
  const size_t parts = std::clamp<size_t>(windows, 1, thread_count(threads));
  on_each_thread(static_cast<int>(parts), [&](size_t part) {
    vbc_play_job own = job;
    own.first = (windows * part + parts / 2) / parts * granule;
    own.count = std::min((windows * (part + 1) + parts / 2) / parts * granule, binding.size()) - own.first;
    if (const vbc_play_status status = vbc_play(&own)) fail(vbc_play_describe(status));
  });
}

void deform_array(const BindingData& binding, const PointArray& pose, const PointArray& deformed, int threads) {
  vbc_play_job job{};
  job.posed_cage = pose.as<vbc_play_input>();
  job.positions = deformed.as<vbc_play_output>();
  play_whole(binding, job, threads);
  if (!deformed.is_double) return;
  // The tiles have only a float's digits of the points that stay.
  for (const auto& [row, share, position] : binding.held) {
    if (share == 0) deformed.set(row, position);
  }
}

void jacobian_array(const BindingData& binding, const PointArray& pose, const vbc_play_output& jacobians, int threads) {
  if (binding.playable.has_gradients == 0) fail(vbc_play_describe(VBC_PLAY_NO_GRADIENTS));
  vbc_play_job job{};
  job.posed_cage = pose.as<vbc_play_input>();
  job.jacobians = jacobians;
  play_whole(binding, job, threads);
}

void turn_arrays(const BindingData& binding, const PointArray& pose, FrameArrays rest, FrameArrays turned,
                 int threads) {
  const int columns = binding.playable.columns;
  const auto check = [&](const PointArray& from, const PointArray& to, int wanted) {
    if (to.rows != from.rows ||
        (from.rows > 0 && (from.rows != binding.size() || from.columns != wanted || to.columns != wanted)))
      fail("normals and tangents must be ", binding.size(), " x ", columns, " like the bound points, or absent");
  };
  check(rest.normals, turned.normals, columns);
  check(rest.tangents, turned.tangents, rest.tangents.columns == 4 && columns == 3 ? 4 : columns);
  if (binding.playable.has_gradients == 0) fail(vbc_play_describe(VBC_PLAY_NO_GRADIENTS));
  vbc_play_job job{};
  job.posed_cage = pose.as<vbc_play_input>();
  job.rest_normals = rest.normals.as<vbc_play_input>();
  job.rest_tangents = rest.tangents.as<vbc_play_input>();
  job.normals = turned.normals.as<vbc_play_output>();
  job.tangents = turned.tangents.as<vbc_play_output>();
  play_whole(binding, job, threads);
}

void Binding::deform(const Points& posed_cage, Points& deformed, int threads) const {
  check_pose(data_->cage.data(), posed_cage);
  if (&posed_cage == &deformed) fail("the posed cage and the result must be different matrices");
  deformed.resize(static_cast<Eigen::Index>(data_->size()), data_->playable.columns);
  deform_array(*data_, PointArray::of(posed_cage), PointArray::of(deformed), threads);
}

Points Binding::deform(const Points& posed_cage) const {
  Points deformed;
  deform(posed_cage, deformed);
  return deformed;
}

void Binding::jacobians(const Points& posed_cage, Points& jacobians, int threads) const {
  check_pose(cage().data(), posed_cage);
  if (&posed_cage == &jacobians) fail("the posed cage and the result must be different matrices");
  const Eigen::Index columns = data_->playable.columns;
  jacobians.resize(static_cast<Eigen::Index>(data_->size()), columns * columns);
  jacobian_array(*data_, PointArray::of(posed_cage), PointArray::of(jacobians).as<vbc_play_output>(), threads);
}

void Binding::turn(const Points& posed_cage, const Frames& rest, Frames& turned, int threads) const {
  check_pose(cage().data(), posed_cage);
  turned.normals.resizeLike(rest.normals);
  turned.tangents.resizeLike(rest.tangents);
  turn_arrays(*data_, PointArray::of(posed_cage), {PointArray::of(rest.normals), PointArray::of(rest.tangents)},
              {PointArray::of(turned.normals), PointArray::of(turned.tangents)}, threads);
}

}  // namespace vbc
