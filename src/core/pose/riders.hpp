// Pieces of a cage that no solver moves, such as a prop or a loose part with no pin. Each rides along as one body.
#pragma once

#include "pose/bones/skeleton.hpp"
#include "pose/pin_set.hpp"

namespace vbc::rigid {

class Riders {
 public:
  /// A prop follows its joint if `follows_joints`. Any other piece none of whose vertices `is_driven` follows the pins
  /// and the flesh that are nearest to it. The body and the pins must outlive it.
  Riders(const Body& body, const PinSet& pins, const std::vector<bool>& is_driven, bool follows_joints);

  /// It allocates nothing.
  void carry(std::span<const JointMotion> motions, Vectors& pose);

 private:
  struct Rider {
    std::vector<int> vertices;
    int joint = -1;
    kernels::Rows<Influence> anchors = {};
    std::vector<Vec3> rest = {}, posed = {};  // of those
    std::vector<double> weights = {};
  };

  void anchor(Rider& rider, const std::vector<bool>& is_piece_driven) const;

  const Body& body_;
  const PinSet& pins_;
  std::vector<Rider> riders_;
};

}  // namespace vbc::rigid
