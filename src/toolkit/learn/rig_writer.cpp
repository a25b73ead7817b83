#include "learn/rig_writer.hpp"

#include "pose/bones/skeleton.hpp"

namespace vbc::learning {

uint32_t RigWriter::add_name(const std::string& name) {
  const auto start = static_cast<uint32_t>(names_.size());
  (names_ += name) += '\0';
  return start;
}

void RigWriter::set_joints(const Pins& joints, const RestFrames& frames, CageMap map) {
  map_ = std::move(map);
  joints_.resize(frames.rest.size());
  const rigid::Skeleton skeleton(std::vector<Vec3>(joints_.size()), frames.parents);
  for (uint32_t rank = 0; const int index : skeleton.order) {
    player::RigJoint& joint = joints_[index];
    joint.rest = to_frame(frames.rest[index]);
    joint.inverse_rest = to_frame(frames.rest[index].inverse());
    joint.offset = to_frame(frames.offsets[index]);
    std::ranges::copy(map_.least.col(index), joint.least);
    std::ranges::copy(map_.most.col(index), joint.most);
    joint.parent = frames.parents[index];
    joint.name = joints.names.empty() ? 0 : add_name(joints.names[index]);
    joint.rank = rank;
    joints_[rank++].ranked = index;
  }
}

void RigWriter::add_clip(const ClipInfo& clip, const Points& channels) {
  clips_.push_back({clip.seconds, add_name(clip.name), static_cast<uint32_t>(channels.rows()), keys_.size()});
  const size_t first = channels_.size();
  for (const auto& column : channels.colwise()) {
    const double least = column.minCoeff(), range = column.maxCoeff() - least;
    // What differs by rounding alone needs no keys.
    const bool is_still = range <= (joints_.empty() ? 0 : 1e-6 * std::max(1.0, std::abs(least)));
    channels_.push_back({static_cast<float>(least), is_still ? 0 : static_cast<float>(range / UINT16_MAX)});
  }
  for (const auto& frame : channels.rowwise()) {
    for (Eigen::Index at = 0; const auto [base, step] : std::span(channels_).subspan(first)) {
      if (step != 0)
        keys_.push_back(
            static_cast<uint16_t>(std::clamp(std::round((frame[at] - base) / step), 0.0, 1.0 * UINT16_MAX)));
      ++at;
    }
  }
}

RigBytes RigWriter::finish() const {
  std::string bytes;
  const auto add = [&](const auto& items) {
    bytes.append(reinterpret_cast<const char*>(items.data()), items.size() * sizeof(items[0]));
  };
  const auto count = [](const auto& items) { return static_cast<uint32_t>(items.size()); };
  const std::vector<Vec3> rest = to_vectors(cage_.vertices());
  add(std::array{player::RigHeader{player::kRigMagic, player::kRigVersion, count(rest),
                                   static_cast<uint32_t>(cage_.vertices().cols()), count(joints_), count(map_.terms),
                                   count(clips_), count(names_), keys_.size()}});
  add(rest);
  add(joints_);
  add(map_.vertices);
  add(map_.terms);
  add(std::array{0.0F});
  add(clips_);
  add(channels_);
  add(keys_);
  add(names_);
  bytes.resize((bytes.size() + 7) / 8 * 8);
  return {bytes, rest.size()};
}

}  // namespace vbc::learning
