// What a binding with gradients gives: Jacobians, and the normals and tangents that they turn.
#include "binding/binding_data.hpp"
#include "cage/cage_data.hpp"
#include "host/parallel.hpp"
#include "runtime/traps.hpp"
#include "vbc/text.hpp"

namespace vbc {
namespace {

using kernels::GroupChunk;

void require_gradients(const BindingData& binding) {
  if (!binding.gradients) fail("the binding was made without gradients");
}

/// Calls visit(chunk of gradients, the vertices' motions) for each chunk. It allocates nothing.
template <class Visit>
void for_each_chunk(const BindingData& binding, const PointArray& pose, int threads, const Visit& visit) {
  if (!binding.gradients) return require_gradients(binding);
  const MaskedTraps traps;
  const CageData& cage = binding.cage.data();
  const auto motion_of = [&](int column) -> Vec3 {
    return posed_vertex(binding, pose, column) - posed_vertex(binding, PointArray::of(cage.vertices), column);
  };
  // Apart from their mean, the motions stay small however far the pose has travelled.
  Vec3 mean = Vec3::Zero();
  for (const int column : cage.columns) mean += motion_of(column) / static_cast<double>(cage.columns.size());
  ScratchPool::Loan scratch(*binding.scratch);
  kernels::Float3* motions = scratch.data();
  for (size_t vertex = 0; vertex < cage.columns.size(); ++vertex)
    motions[vertex] = to_float(motion_of(cage.columns[vertex]) - mean);
  motions[cage.columns.size()] = to_float(mean);

  const std::vector<GroupChunk>& chunks = binding.gradients->chunks;
  const size_t parts = std::min<size_t>(thread_count(threads), chunks.size() / 4 + 1);
  on_each_thread(static_cast<int>(parts), [&](size_t part) {
    for (size_t index = chunks.size() * part / parts; index < chunks.size() * (part + 1) / parts; ++index)
      visit(chunks[index], motions);
  });
}

template <class Number>
void write_jacobians(const BindingData& binding, const PointArray& pose, Number* output, int threads) {
  const auto size = static_cast<size_t>(binding.columns);
  for_each_chunk(binding, pose, threads, [&](const GroupChunk& chunk, const kernels::Float3* motions) {
    kernels::JacobianGroup frames;
    for (size_t at = 0; at < chunk.rows.size(); ++at) {
      const size_t lane = at % kernels::kGroupSize;
      if (lane == 0) binding.player->jacobians(chunk, at / kernels::kGroupSize, motions, frames);
      Number* entry = output + size * size * chunk.rows[at];
      for (size_t row = 0; row < size; ++row) {
        for (size_t column = 0; column < size; ++column) *entry++ = frames.columns[column][row].at[lane];
      }
    }
  });
}

}  // namespace

void jacobian_array(const BindingData& binding, const PointArray& pose, float* jacobians, int threads) {
  write_jacobians(binding, pose, jacobians, threads);
}

void turn_arrays(const BindingData& binding, const PointArray& pose, FrameArrays rest, FrameArrays turned,
                 int threads) {
  const bool has_sides = rest.tangents.columns == 4 && turned.tangents.columns == 4;
  if (has_sides) rest.tangents.columns = turned.tangents.columns = 3;
  for (const auto& [from, to] : {std::pair(rest.normals, turned.normals), std::pair(rest.tangents, turned.tangents)}) {
    if (to.rows != from.rows || (from.rows > 0 && (from.rows != binding.weights.size() ||
                                                   from.columns != binding.columns || to.columns != from.columns)))
      fail("normals and tangents must be ", binding.weights.size(), " x ", binding.columns,
           " like the bound points, or absent");
  }
  const auto vectors = [](const PointArray& array) {
    return kernels::Vectors{array.rows > 0 ? array.data : nullptr, array.stride, array.columns, array.is_double};
  };
  const kernels::Turning pass{vectors(rest.normals), vectors(rest.tangents), vectors(turned.normals),
                              vectors(turned.tangents)};
  for_each_chunk(binding, pose, threads, [&](const GroupChunk& chunk, const kernels::Float3* motions) {
    binding.player->turn(chunk, motions, pass);
  });
  for (size_t row = 0; has_sides && row < rest.tangents.rows; ++row)
    turned.tangents.set_fourth(row, rest.tangents.fourth(row));
}

kernels::SparseRows gradient_rows(const BindingData& binding, int column) {
  kernels::GroupedRows along = binding.gradients.value_or(kernels::GroupedRows());
  for (GroupChunk& chunk : along.chunks) {
    for (size_t at = 0; at < chunk.vertices.size(); ++at) {
      const bool is_sum = chunk.vertices[at] == binding.cage.data().domain.vertex_count();
      chunk.values[at] = is_sum ? kernels::PerPoint{} : chunk.values[3 * at + column];
    }
    chunk.values.resize(chunk.vertices.size());
  }
  return ungroup(along, 0);
}

void interleave_gradients(const std::vector<Weights>& along, Eigen::Index first, std::span<float> dense) {
  std::ranges::fill(dense, 0);
  const Eigen::Index axes = std::ssize(along), width = along[0].cols() * axes;
  for (Eigen::Index row = 0; row < std::ssize(dense) / width; ++row) {
    for (Eigen::Index axis = 0; axis < axes; ++axis) {
      for (Weights::InnerIterator entry(along[axis], first + row); entry; ++entry)
        dense[row * width + entry.col() * axes + axis] = entry.value();
    }
  }
}

DeformerInput jacobian_deformer(const BindingData& binding, int column) {
  require_gradients(binding);
  const CageData& cage = binding.cage.data();
  DeformerInput input{gradient_rows(binding, column), std::vector<float>(4 * binding.weights.size())};
  for (size_t row = 0; row < input.weights.size(); ++row) {
    Eigen::Vector4d offset = Vec3::Unit(column).homogeneous();
    for (auto& [vertex, value] : input.weights.row(row)) {
      vertex = cage.columns[vertex];
      offset -= value * posed_vertex(binding, PointArray::of(cage.vertices), vertex).homogeneous();
    }
    Eigen::Vector4f::Map(&input.offsets[4 * row]) = offset.cast<float>();
  }
  return input;
}

bool Binding::has_gradients() const { return data_->gradients.has_value(); }

std::vector<Weights> Binding::gradients() const {
  require_gradients(*data_);
  const UnitBox& box = cage().data().box;
  std::vector<Weights> along;
  along.reserve(box.dimension);
  for (int axis = 0; axis < box.dimension; ++axis)
    along.push_back(to_matrix(gradient_rows(*data_, data_->columns == 3 ? box.axes[axis] : axis), cage()));
  return along;
}

void Binding::jacobians(const Points& posed_cage, Points& jacobians, int threads) const {
  check_pose(cage().data(), posed_cage);
  if (&posed_cage == &jacobians) fail("the posed cage and the result must be different matrices");
  jacobians.resize(static_cast<Eigen::Index>(data_->weights.size()), data_->columns * data_->columns);
  write_jacobians(*data_, PointArray::of(posed_cage), jacobians.data(), threads);
}

void Binding::turn(const Points& posed_cage, const Frames& rest, Frames& turned, int threads) const {
  check_pose(cage().data(), posed_cage);
  turned.normals.resizeLike(rest.normals);
  turned.tangents.resizeLike(rest.tangents);
  turn_arrays(*data_, PointArray::of(posed_cage), {PointArray::of(rest.normals), PointArray::of(rest.tangents)},
              {PointArray::of(turned.normals), PointArray::of(turned.tangents)}, threads);
}

}  // namespace vbc
