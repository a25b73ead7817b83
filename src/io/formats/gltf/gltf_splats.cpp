#include "formats/gltf/gltf_splats.hpp"

#include "formats/splats/splats.hpp"
#include "vbc/text.hpp"

namespace vbc::io {

std::map<std::string, Points> moved_splats(const GltfScene& scene, const GltfScene::Part& part,
                                           const std::function<Eigen::Matrix3d(Eigen::Index)>& jacobian_of) {
  std::map<std::string, Points> values;
  const auto read = [&](const std::string& name, int width) -> Points& {
    return values[splat_attribute(name)] = scene.attribute(part, splat_attribute(name).c_str(), width).leftCols(width);
  };
  Points &rotations = read("ROTATION", 4), &scales = read("SCALE", 3);
  std::vector<Points*> harmonics;
  for (int degree = 1; degree <= kHighestDegree; ++degree) {
    const auto name = [&](int index) { return text("SH_DEGREE_", degree, "_COEF_", index); };
    for (int index = 0; index <= 2 * degree && part.primitive->attributes.contains(splat_attribute(name(index)));
         ++index)
      harmonics.push_back(&read(name(index), 3));
  }
  const auto count = static_cast<int>(harmonics.size());
  if (!can_turn_harmonics(3 * count)) fail("its splats have ", count, " harmonics, which make no whole degrees");
  for (Eigen::Index row = 0; row < scales.rows(); ++row) {
    Splat splat{scales.row(row).array().max(1e-30).log(), 3, rotations(row, std::array{3, 0, 1, 2}), {}, 3 * count};
    for (int at = 0; at < 3 * count; ++at) splat.harmonics[at] = (*harmonics[at % count])(row, at / count);
    deform_splat(jacobian_of(row), splat);
    for (int at = 0; at < 3 * count; ++at) (*harmonics[at % count])(row, at / count) = splat.harmonics[at];
    rotations.row(row) = splat.rotation(std::array{1, 2, 3, 0});
    scales.row(row) = splat.log_scales.array().exp();
  }
  return values;
}

}  // namespace vbc::io
