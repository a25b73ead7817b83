#include "formats/ply/ply_vertex.hpp"

#include "formats/mesh_data.hpp"

namespace vbc::io::ply {

VertexKind::VertexKind(const Element& vertices) : has_normals_(vertices.has(kNormal)) {
  const auto run_length = [&](int first, int end) {
    int role = first;
    while (role < end && vertices.has(role)) ++role;
    return role - first;
  };
  if (run_length(kRotation, kHarmonic) < 4 || run_length(kScale, kRotation) < 2) return;
  scale_count_ = run_length(kScale, kRotation);
  harmonic_count_ = run_length(kHarmonic, kCorners);
  if (can_turn_harmonics(harmonic_count_)) return;
  harmonic_count_ = 0;
  loss_ = "the splats' f_rest properties are not harmonics of degree 1 to 4, so they are not turned";
}

void VertexKind::deform(const Eigen::Matrix3d& jacobian, VertexValues& values) const {
  if (has_normals_) Vec3::Map(&values[kNormal]) = deformed_normal(jacobian, Vec3::Map(&values[kNormal]));
  if (!is_splat()) return;
  Splat splat{Vec3::Map(&values[kScale]), scale_count_, Eigen::Vector4d::Map(&values[kRotation]), {}, harmonic_count_};
  std::copy_n(&values[kHarmonic], harmonic_count_, splat.harmonics.begin());
  deform_splat(jacobian, splat);
  Vec3::Map(&values[kScale]) = splat.log_scales;
  Eigen::Vector4d::Map(&values[kRotation]) = splat.rotation;
  std::copy_n(splat.harmonics.begin(), harmonic_count_, &values[kHarmonic]);
}

}  // namespace vbc::io::ply
