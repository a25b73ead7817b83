// Pins, skeletons and clips in files. This is part of vbc::io. Errors name the file.
#pragma once

#include "vbc/asset.hpp"
#include "vbc/pose.hpp"

namespace vbc {

struct PinMotion {
  Pins pins;
  std::vector<PinTargets> frames;
};

/// A table with the columns x, y, z, to_x, to_y and to_z; docs/posing.md describes the others.
VBC_API PinMotion read_pins(const Path& path);
/// The same from a table's bytes.
VBC_API PinMotion parse_pins(std::string bytes);

/// The joints of such a table, which then needs no targets, or those of a rigged glTF file.
VBC_API Pins read_skeleton(const Path& path);
/// The joints of a rigged mesh, with its skin; none if it has no skin.
VBC_API Pins own_skeleton(const Asset& mesh);

struct ClipInfo {
  std::string name;  ///< Its number, if it has none.
  double seconds;    ///< Of its last key.
};

/// Those of a glTF file; none for any other.
VBC_API std::vector<ClipInfo> list_clips(const Asset& mesh);

/// The mesh's vertices, with its skins and morph targets, at that many even steps from the clip's start to its end.
VBC_API std::vector<Points> sample_clip(const Asset& mesh, const std::string& name, int frames);
/// The same, with each frame made when it is asked for.
VBC_API Sequence clip_sequence(const Asset& mesh, const std::string& name, int frames);

/// The same for its joints, as a Poser takes them.
VBC_API PinMotion sample_clip_joints(const Asset& mesh, const std::string& name, int frames);

}  // namespace vbc
