#pragma once

#include "vbc/rig.hpp"

namespace vbc::io {

/// Each clip of a rigged file, with the seconds from its first frame to its last, and the joints of own_skeleton in
/// each.
std::vector<std::pair<ClipInfo, std::vector<PinTargets>>> sample_all_clips(const Asset& mesh, double fps,
                                                                           int most_frames);

}  // namespace vbc::io
