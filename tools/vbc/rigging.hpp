// What the commands that read or write rigs share.
#pragma once

#include <iomanip>

#include "command.hpp"
#include "vbc/animate.hpp"

namespace vbc::cli {

inline void add_clip_flags(cxxopts::OptionAdder& add) {
  add("clip", "Follow this clip of a rigged glTF mesh; vbc info MESH lists them", value(), "NAME");
  add("frames", "In that many frames, from the clip's start to its end", value("24"), "N");
}

/// 0 if no clip is named.
inline int clip_frames(const Call& call) {
  if (call.has("frames") && !call.has("clip")) wrong_call("--frames needs --clip");
  return call.has("clip") ? static_cast<int>(call.integer("frames", 1, 10000)) : 0;
}

/// A sentence if the second file has clips, and else nothing.
inline std::string unused_clips(const Call& call) {
  if (call.files().size() < 2 || !names_gltf(call.files()[1])) return {};
  std::string names;
  for (const ClipInfo& clip : list_clips(Asset(call.files()[1])))
    names += (names.empty() ? "" : ", ") + quote(clip.name);
  return names.empty() ? "" : text("it has clips (", names, "), but none is named; --clip NAME follows one");
}

inline void mention_clips(const Call& call) {
  if (const std::string finding = call.has("clip") ? "" : unused_clips(call); !finding.empty())
    call.warn(call.files()[1], finding);
}

/// For a call that has nothing to follow.
[[noreturn]] inline void refuse_without_clip(const Call& call, const std::string& cause) {
  const std::string finding = unused_clips(call);
  wrong_call(cause, finding.empty() ? "" : text(". ", call.files()[1], ": ", finding));
}

inline void write_skin(const Call& call, const SkinnedMesh& skinned) {
  write_bytes(call.output(), skinned.glb);
  call.note(text(std::setprecision(2), "the skin's error is ", skinned.error,
                 " of the mesh's size in the root mean square, and at most ", skinned.largest_error,
                 ", against what the cage does"));
  if (skinned.drops_rig) call.warn(call.output(), "the mesh's own skin and clips are left out");
}

}  // namespace vbc::cli
