// Bindings that pose their own cage: from joints, or from a baked clip. This is part of vbc::toolkit.
#pragma once

#include "vbc/animate.hpp"
#include "vbc/rig.hpp"
#include "vbc/vbc.hpp"

namespace vbc {

struct LearnOptions {
  uint64_t seed = 0;
  Compute compute = {};
  ProgressCallback progress = {};
};

struct LearnResult {
  Model model;  ///< Its bindings have the rig.
  /// A tenth of the examples are held out at first. The errors are those of the mesh in them, as shares of its longest
  /// side: the root mean square, the largest, and the first for a cage that only follows a linear skin.
  int held_out = 0;
  double error = 0, largest_error = 0, skin_error = 0;
};

/// Learns the weights, and a map from joints to the posed cage, from a frame of the mesh for each of the poses. Without
/// frames, it learns what a Poser does.
VBC_API LearnResult learn(const Model& model, const Points& vertices, const Faces& triangles, const PinMotion& poses,
                          const std::optional<Sequence>& frames = {}, const LearnOptions& options = {});

/// Learns what a Poser does in a rigged file's clips and around them. The rig gets those clips too.
VBC_API LearnResult learn(const Model& model, const Asset& rigged, const LearnOptions& options = {});

struct BakeOptions {
  /// The most that any vertex of any frame may be off, as a share of the mesh's longest side.
  double tolerance = 0.01;
  std::string name = "clip";
  double fps = 0;  ///< 0 for that of the frames, or else 24.
  bool gradients = false;
  Compute compute = {};
};

struct BakeResult {
  Model model;
  Binding binding;  ///< It is compact, and its rig has the clip.
  double fps;
  double error, largest_error;  ///< As in a LearnResult, against all of the frames.
};

/// Fits ever finer cages to the frames, until one keeps the tolerance. `cage_of` makes one of at most that many
/// vertices, as make_cage does. Throws Error, with the least error, if none does.
VBC_API BakeResult bake(const Points& vertices, const Faces& triangles, const Sequence& frames,
                        const std::function<Cage(int vertices)>& cage_of, const BakeOptions& options = {});

/// A baked clip as a GLB, whose error is a bound against the frames. Bake to about 0.8 of this tolerance, which leaves
/// the rest to the morph targets. `mesh` is from Asset::as_gltf.
VBC_API MorphAnimation to_morph_targets(const BakeResult& baked, const Asset& mesh, double tolerance,
                                        const Path& output, Compute compute = {});

// These pose a binding's cage by the player's code. They throw Error if it has no such joints or clip.

VBC_API Pins learned_skeleton(const Binding& binding);
VBC_API std::vector<ClipInfo> list_clips(const Binding& binding);
/// A cage for each frame. The joints may come in another order if they have names.
VBC_API std::vector<Points> play_joints(const Binding& binding, const PinMotion& poses);
/// At that many even steps from the clip's start to its end, or with 0 in its own frames.
VBC_API std::vector<Points> play_clip(const Binding& binding, const std::string& name, int frames = 0);

}  // namespace vbc
