#pragma once

#include "vbc/rig.hpp"

namespace vbc::io {

/// Without `needs_targets`, a table may lack them, and its pins then stay where they are.
PinMotion parse_pin_table(std::string bytes, bool needs_targets);

}  // namespace vbc::io
