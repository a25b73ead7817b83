#include "voxels/voxels.hpp"

#include <algorithm>
#include <atomic>
#include <utility>

namespace vbc::caging {
namespace {

/// For each pattern of a 2 × 2 × 2 block, with voxel (x, y, z) as bit x + 2y + 4z: the voxels to add.
constexpr std::array<uint8_t, 256> kRepairs = [] {
  std::array<uint8_t, 256> repairs{};
  // Each side of the block, and one of its two diagonals.
  constexpr std::array<std::pair<int, int>, 6> kSides{
      {{0x0F, 0x09}, {0xF0, 0x90}, {0x33, 0x21}, {0xCC, 0x84}, {0x55, 0x41}, {0xAA, 0x82}}};
  for (int pattern = 0; pattern < 256; ++pattern) {
    for (const auto& [side, diagonal] : kSides) {
      if ((pattern & side) == diagonal || (pattern & side) == (side ^ diagonal)) repairs[pattern] |= side;
    }
    for (const int opposite : {0x81, 0x42, 0x24, 0x18}) {
      if (pattern == opposite || pattern == (0xFF ^ opposite)) repairs[pattern] = 0xFF;
    }
  }
  return repairs;
}();

}  // namespace

Voxels::Voxels(int dimension, const Vec3& half_sides, double spacing)
    : dimension_(dimension), spacing_(spacing), size_(2 * ((half_sides / spacing).array().ceil().cast<int>() + 2)) {
  if (dimension == 2) size_.z() = 3;
  strides_ = {1, size_.x(), Index{size_.x()} * size_.y()};
  solid_.resize(strides_[2] * size_.z());
}

Eigen::Array3i Voxels::cell(Index index) const {
  return Eigen::Array<Index, 3, 1>(index % strides_[1], index % strides_[2] / strides_[1], index / strides_[2])
      .cast<int>();
}

std::vector<Voxels::Index> Voxels::steps(bool diagonal) const {
  std::vector<Index> result;
  for (int code = 0; code < 27; ++code) {
    const Eigen::Array3i step(code % 3 - 1, code / 3 % 3 - 1, code / 9 - 1);
    const int length = step.abs().sum();
    if (length > 0 && (diagonal || length == 1) && (dimension_ == 3 || step.z() == 0)) result.push_back(index(step));
  }
  return result;
}

void Voxels::add(const Box& box) {
  const auto cell_at = [&](const Vec3& point) -> Eigen::Array3i {
    Eigen::Array3i at = (point.array() / spacing_ + size_.cast<double>() / 2).cast<int>();
    if (dimension_ == 2) at.z() = 1;
    return at;
  };
  const Eigen::Array3i low = cell_at(box.min()), high = cell_at(box.max());
  for (int z = low.z(); z <= high.z(); ++z) {
    for (int y = low.y(); y <= high.y(); ++y) {
      for (int x = low.x(); x <= high.x(); ++x) {
        const std::atomic_ref voxel(solid_[index({x, y, z})]);
        if (voxel.load(std::memory_order_relaxed) == 0) voxel.store(1, std::memory_order_relaxed);
      }
    }
  }
}

void Voxels::add(const Voxels& other) { std::ranges::transform(solid_, other.solid_, solid_.begin(), std::bit_or()); }

void Voxels::remove(const Voxels& other) {
  std::ranges::transform(solid_, other.solid_, solid_.begin(), std::greater());
}

// Squared distances add up axis by axis. A step that wraps around a row only leads from the rim to the rim.
Voxels Voxels::dilated(double radius) const {
  constexpr uint8_t kFar = 255;
  Voxels result = *this;
  std::vector<uint8_t>& distances = result.solid_;
  for (uint8_t& distance : distances) distance = distance != 0 ? 0 : kFar;
  for (int axis = 0; axis < dimension_; ++axis) {
    const std::vector<uint8_t> before = distances;
    for (int step = -static_cast<int>(radius); step <= radius; ++step) {
      const Index shift = step * strides_[axis], first = std::max<Index>(0, -shift);
      const Index last = count() - std::max<Index>(0, shift);
      const uint8_t* const from = before.data();
      uint8_t* const to = distances.data();
      const auto added = static_cast<uint8_t>(step * step), most = static_cast<uint8_t>(kFar - added);
      for (Index at = first; at < last; ++at)
        to[at] = std::min<uint8_t>(to[at], std::min(from[at + shift], most) + added);
    }
  }
  const auto within = static_cast<uint8_t>(radius * radius);
  for (uint8_t& distance : distances) distance = static_cast<uint8_t>(distance <= within);
  return result;
}

Voxels Voxels::mirrored(int axis) const {
  Voxels result = *this;
  const Index run = strides_[axis], block = run * size_[axis];
  for (Index start = 0; start < count(); start += block) {
    for (Index at = 0; at < block; at += run)
      std::copy_n(&solid_[start + at], run, &result.solid_[start + block - run - at]);
  }
  return result;
}

Voxels Voxels::complement() const {
  Voxels result = *this;
  for (uint8_t& voxel : result.solid_) voxel ^= 1;
  return result;
}

std::vector<std::vector<Voxels::Index>> Voxels::parts() const {
  const std::vector<Index> around = steps(true);
  std::vector<uint8_t> left = solid_;
  std::vector<std::vector<Index>> result;
  for (Index seed = 0; seed < count(); ++seed) {
    if (std::exchange(left[seed], 0) == 0) continue;
    std::vector<Index>& part = result.emplace_back(1, seed);
    for (size_t next = 0; next < part.size(); ++next) {
      for (const Index step : around) {
        if (std::exchange(left[part[next] + step], 0) != 0) part.push_back(part[next] + step);
      }
    }
  }
  return result;
}

Voxels::Index Voxels::solid_count() const { return std::ranges::count(solid_, 1); }

Voxels::Index Voxels::face_count() const {
  Index faces = 0;
  for (int axis = 0; axis < dimension_; ++axis) {
    for (Index at = strides_[axis]; at < count(); ++at) faces += solid_[at] ^ solid_[at - strides_[axis]];
  }
  return faces;
}

void Voxels::fill_cavities() {
  const Index first = dimension_ == 2 ? strides_[2] : 0, last = count() - first;
  const std::vector<Index> around = steps(false);
  constexpr uint8_t kOutside = 2;
  solid_[first] = kOutside;
  for (std::vector<Index> pending{first}; !pending.empty();) {
    const Index from = pending.back();
    pending.pop_back();
    for (const Index step : around) {
      const Index to = from + step;
      if (to < first || to >= last || solid_[to] != 0) continue;
      solid_[to] = kOutside;
      pending.push_back(to);
    }
  }
  for (Index at = first; at < last; ++at) set(at, solid_[at] != kOutside);
}

void Voxels::make_manifold() {
  std::array<Index, 8> block{};
  for (int bit = 0; bit < 8; ++bit) block[bit] = index({bit & 1, bit >> 1 & 1, bit >> 2});
  // A pass changes nothing until it has seen all blocks, so a symmetric set stays symmetric.
  for (std::vector<Index> added{0}; !added.empty();) {
    added.clear();
    for (Index at = 0; at + block[7] < count(); ++at) {
      int pattern = 0;
      for (int bit = 0; bit < 8; ++bit) pattern |= solid_[at + block[bit]] << bit;
      for (int bit = 0; kRepairs[pattern] >> bit != 0; ++bit) {
        if ((kRepairs[pattern] >> bit & 1) != 0) added.push_back(at + block[bit]);
      }
    }
    for (const Index at : added) set(at);
  }
}

}  // namespace vbc::caging
