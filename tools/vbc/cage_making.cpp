#include "cage_making.hpp"

namespace vbc::cli {
namespace {

using namespace std::string_view_literals;

/// "3x4x3", or "3x4" for a flat shape in the xy plane.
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
  return options;
}

}  // namespace

void add_cage_flags(cxxopts::OptionAdder& add) {
  add("vertices", "The most vertices that a new cage may have (default: as suits the shape)", value(), "N");
  add("clearance",
      text("Its least distance from the shape, as a share of the shape's longest side (default: ",
           CageOptions().clearance, ")"),
      value(), "X");
  add("symmetry", "Its mirror plane: auto, none, x, y or z", value("auto"), "AXIS");
  add("lattice", "Make a box with that many vertices along each axis instead", value(), "3x4x3");
}

void refuse_cage_flags(const Call& call) {
  for (const char* flag : {"vertices", "clearance", "symmetry", "lattice"}) {
    if (call.has(flag)) wrong_call("--", flag, " is for making a cage, but ", call.files()[0], " has one already");
  }
}

bool is_shape_file(const Path& path) {
  return (names_mesh_format(path) || names_picture_format(path)) && stored_kind(path) == StoredKind::other;
}

MadeCage make_cage_around(const Call& call, const Path& path) {
  const CageOptions options = cage_options(call);
  const auto counts = call.has("lattice") ? std::optional(lattice_counts(call)) : std::nullopt;
  MadeCage made;
  if (names_picture_format(path)) {
    const Picture& image = made.picture.emplace(path);
    made.cage = about_file(path, [&] {
      if (!counts) return make_outline(image.alpha(), image.width(), image.height(), options);
      return make_lattice(Points{{0, 0}, {1.0 * image.width(), 1.0 * image.height()}}, *counts, options.clearance);
    });
  } else {
    const Asset& mesh = made.mesh.emplace(path, options.threads);
    made.cage = about_file(path, [&] {
      Points points = mesh.vertices();
      const Eigen::Index all = points.rows();
      if (!mesh.opacities().empty()) {
        points = without_floaters(points, mesh.opacities(), options.threads);
        if (const size_t count = all - points.rows(); count > 0)
          call.note(
              text("leaving out ", counted(count, "faint splat that floats", "faint splats that float"), " alone"));
      }
      return counts ? make_lattice(points, *counts, options.clearance) : make_cage(points, mesh.pieces(), options);
    });
  }
  call.note(text("made a ", made.cage.faces.cols() == 2 ? 2 : 3, "D cage of ", made.cage.vertices.rows(), " vertices"));
  return made;
}

}  // namespace vbc::cli
