// The tables that are not meshes. Their content has been through decode_text.
#pragma once

#include "vbc/asset.hpp"

namespace vbc::io {

Landmarks parse_landmarks(std::string_view content, Eigen::Index vertex_count);

/// n × 3 from 0 to 1.
Points parse_colours(std::string_view content);

}  // namespace vbc::io
