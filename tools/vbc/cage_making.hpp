// What the commands that make a cage share.
#pragma once

#include "command.hpp"
#include "vbc/caging.hpp"
#include "vbc/picture.hpp"
#include "vbc/rig.hpp"

namespace vbc::cli {

/// --vertices, --clearance, --symmetry, --lattice, --skeleton and --keep-strays
void add_cage_flags(cxxopts::OptionAdder& add);
/// Throws UsageError if one of those flags is given, since there is a cage already.
void refuse_cage_flags(const Call& call, bool takes_skeleton = false);

/// Whether it is named as a mesh or a picture, and does not start as a model does.
bool is_shape_file(const Path& path);

struct MadeCage {
  CageMesh cage;
  std::optional<Cage> to_train;
  std::optional<Asset> mesh;  // one of these two
  std::optional<Picture> picture;
  Pins skeleton;
};

/// Makes a cage around a picture, or around a mesh and any others, as the flags say. One that is `to_train` need not
/// fit in a mesh file, so it can part what touches.
MadeCage make_cage_around(const Call& call, const Path& path, std::span<const Path> others = {}, bool to_train = false);

}  // namespace vbc::cli
