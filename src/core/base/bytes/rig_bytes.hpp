// The bytes of a rig, which only the player reads.
#pragma once

#include <memory>
#include <string>

#include "vbc/player.h"
#include "vbc/text.hpp"

namespace vbc {

struct RigBytes {
  /// None.
  RigBytes() = default;
  /// Throws Error unless they are sound, and for a cage of that many vertices.
  RigBytes(std::string_view given, size_t cage_vertices) : bytes(std::make_shared<const std::string>(given)) {
    const vbc_play_status status = vbc_play_open_rig(bytes->data(), bytes->size(), &opened);
    if (status == VBC_PLAY_NEWER_FORMAT) fail("its rig needs a newer release of vbc");
    if (status != VBC_PLAY_OK || opened.data != bytes->data() || opened.cage_vertex_count != cage_vertices)
      fail("the file is damaged: its rig is not sound");
  }

  std::shared_ptr<const std::string> bytes;
  vbc_rig opened{};
};

}  // namespace vbc
