#include "cage_making.hpp"

namespace vbc::cli {
namespace {

using namespace std::string_view_literals;

/// "3x4x3", or "3x4" for a flat shape.
std::array<int, 3> lattice_counts(const Call& call) {
  if (call.has("vertices") || call.has("symmetry")) wrong_call("--lattice takes neither --vertices nor --symmetry");
  const std::string given = call.string("lattice");
  std::vector<int> counts;
  for (size_t start = 0, end = 0; end != std::string::npos; start = end + 1) {
    end = given.find_first_of("xX", start);
    const int64_t count = parse_integer(given.substr(start, end - start)).value_or(0);
    counts.push_back(static_cast<int>(std::clamp<int64_t>(count, 0, INT_MAX)));
  }
  if (counts.size() == 2) counts.push_back(1);
  if (counts.size() != 3 || std::ranges::min(counts) < 1)
    wrong_call("--lattice must be the counts of vertices along x, y and z, like 3x4x3, not ", quote(given));
  return {counts[0], counts[1], counts[2]};
}

CageOptions cage_options(const Call& call) {
  CageOptions options{
      .symmetry = static_cast<Symmetry>(call.choice("symmetry", std::array{"auto"sv, "none"sv, "x"sv, "y"sv, "z"sv})),
      .threads = call.compute().threads};
  if (call.has("vertices")) options.vertices = call.integer("vertices", 1, INT_MAX);
  if (call.has("clearance")) options.clearance = call.number("clearance", 0, 1);
  options.narrows = !call.has("clearance");
  options.keep_strays = true;  // points_of has left them out, and named their file
  if (call.has("skeleton")) options.skeleton = read_skeleton(*call.input("skeleton"));
  return options;
}

/// Adds a file's points and faces, without its strays.
void add_shape(const Call& call, const Asset& asset, Mesh& shape) {
  Points points = asset.vertices();
  Faces faces = asset.pieces();
  const Eigen::Index all = points.rows();
  if (!call.is_on("keep-strays") && !asset.opacities().empty()) {
    points = without_floaters(points, asset.opacities(), call.compute().threads);
  } else if (!call.is_on("keep-strays")) {
    const std::vector<int> strays = find_strays(points, faces, call.compute().threads);
    for (int& corner : faces.reshaped())
      corner -= static_cast<int>(std::ranges::lower_bound(strays, corner) - strays.begin());
    std::vector<int> kept;
    for (int row = 0; row < all; ++row) {
      if (!std::ranges::binary_search(strays, row)) kept.push_back(row);
    }
    points = Points(points(kept, Eigen::indexing::all));
  }
  if (const size_t count = all - points.rows(); count > 0) {
    call.warn(asset.path(),
              text("the cage leaves out ",
                   asset.opacities().empty() ? counted(count, "stray point", "stray points") + " far from the rest"
                                             : counted(count, "faint splat or stray", "faint splats or strays"),
                   "; --keep-strays holds all"));
  }
  if (shape.vertices.rows() == 0) {
    shape = {std::move(points), std::move(faces)};
    return;
  }
  const auto as_triangles = [](const Faces& own) -> Faces {
    return own.rows() == 0 ? Faces(0, 3)
                           : Faces(own(Eigen::indexing::all, std::array<Eigen::Index, 3>{0, 1, own.cols() - 1}));
  };
  Mesh both{Points::Zero(shape.vertices.rows() + points.rows(), 3), Faces(shape.triangles.rows() + faces.rows(), 3)};
  both.vertices.topLeftCorner(shape.vertices.rows(), shape.vertices.cols()) = shape.vertices;
  both.vertices.bottomLeftCorner(points.rows(), points.cols()) = points;
  both.triangles.topRows(shape.triangles.rows()) = as_triangles(shape.triangles);
  both.triangles.bottomRows(faces.rows()) = as_triangles(faces).array() + static_cast<int>(shape.vertices.rows());
  shape = std::move(both);
}

}  // namespace

void add_cage_flags(cxxopts::OptionAdder& add) {
  add("vertices", "The most vertices that a new cage may have (default: as suits the shape)", value(), "N");
  add("clearance",
      text("Its least distance from the shape, as a share of the shape's longest side (default: ",
           CageOptions().clearance, ", and less between limbs)"),
      value(), "X");
  add("symmetry", "Its mirror plane: auto, none, x, y or z", value("auto"), "AXIS");
  add("lattice", "Make a box with that many vertices along each axis instead", value(), "3x4x3");
  add("skeleton", "Give it rings of vertices at these joints (default: a rigged mesh's own)", value(),
      "JOINTS.csv|RIGGED.glb");
  add("keep-strays", "Let it hold far points that no face has, and floating splats");
}

void refuse_cage_flags(const Call& call, bool takes_skeleton) {
  for (const std::string flag : {"vertices", "clearance", "symmetry", "lattice", "keep-strays", "skeleton"}) {
    if (call.has(flag) && !(takes_skeleton && flag == "skeleton"))
      wrong_call("--", flag, " is for making a cage, but ", call.files()[0], " has one already");
  }
}

bool is_shape_file(const Path& path) {
  return (names_mesh_format(path) || names_picture_format(path)) && stored_kind(path) == StoredKind::other;
}

MadeCage make_cage_around(const Call& call, const Path& path, std::span<const Path> others, bool to_train) {
  CageOptions options = cage_options(call);
  const auto counts = call.has("lattice") ? std::optional(lattice_counts(call)) : std::nullopt;
  MadeCage made;
  if (names_picture_format(path)) {
    if (!others.empty()) wrong_call("a picture gets a cage of its own; only meshes can share one");
    const Picture& image = made.picture.emplace(path);
    made.cage = about_file(path, [&] {
      if (!counts) return make_outline(image.alpha(), image.width(), image.height(), options);
      return make_lattice(Points{{0, 0}, {1.0 * image.width(), 1.0 * image.height()}}, *counts, options.clearance);
    });
  } else {
    Mesh shape;
    const auto add = [&](const Asset& mesh) {
      about_file(mesh.path(), [&] { add_shape(call, mesh, shape); });
      // The mesh's own joints come with their skin, also if they are given again.
      const Pins own = own_skeleton(mesh), &given = options.skeleton;
      if (given.rest.rows() == 0 ||
          (own.parents == given.parents && own.rest.cols() == given.rest.cols() && own.rest.isApprox(given.rest, 1e-5)))
        options.skeleton = own;
    };
    add(made.mesh.emplace(path, options.threads));
    for (const Path& other : others) add(Asset(other, options.threads));
    made.cage = about_file(path, [&]() -> CageMesh {
      if (to_train && !counts && options.skeleton.rest.rows() > 0) {
        // A skin has a row for each stray too.
        if (options.skeleton.skin.rows() > shape.vertices.rows()) {
          shape = {made.mesh->vertices(), made.mesh->pieces()};
          options.keep_strays = false;
        }
        made.to_train = make_character_cage(shape.vertices, shape.triangles, options);
        return {made.to_train->vertices(), made.to_train->facets()};
      }
      return counts ? make_lattice(shape.vertices, *counts, options.clearance)
                    : make_cage(shape.vertices, shape.triangles, options);
    });
  }
  if (to_train && !made.to_train) made.to_train = about_file(path, [&] { return made.cage.to_cage(); });
  made.skeleton = options.skeleton;
  call.note(text("made a ", made.cage.faces.cols() == 2 ? 2 : 3, "D cage of ", made.cage.vertices.rows(), " vertices"));
  return made;
}

}  // namespace vbc::cli
