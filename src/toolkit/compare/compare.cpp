#include "vbc/compare.hpp"

#include "compare/posed_mesh.hpp"
#include "vbc/pose.hpp"
#include "vbc/text.hpp"
#include "vbc/watch.hpp"
#include "weights/cage/sampling.hpp"

namespace vbc {

Comparison compare_coordinates(const Model& model, const CompareOptions& options) {
  if (options.samples < 1 || !(options.margin > 0)) fail("the samples and their margin must be positive");
  const CageData& cage = model.cage().data();
  const int threads = options.compute.threads;
  const std::vector<kernels::Ball> balls = sample_interior(cage.domain, options.samples, options.margin, 1, threads);
  Comparison result{{}, cage.box.from_unit(centres_of(balls)), {}};
  const auto in_unit_box = [&](const Points& pose) {
    return cage.box.to_unit(pose(cage.columns, Eigen::indexing::all), "the pose");
  };
  std::optional<compare::InnerMesh> mesh;
  if (options.mesh) {
    check_pose(cage, options.pose);
    check_faces(options.mesh->triangles, options.mesh->vertices.rows());
    mesh.emplace(cage, options.mesh->vertices, options.mesh->triangles);
  }

  std::vector<std::pair<std::string, compare::WeightsAt>> fields{
      {"vbc", compare::model_field(model, {.raw = options.raw, .compute = options.compute})}};
  if (options.baselines) {
    const Phase phase("solving for harmonic coordinates");
    fields.emplace_back("mean_value", compare::mean_value_field(cage.domain, threads));
    try {
      fields.emplace_back("harmonic", compare::harmonic_field(cage.domain, threads));
    } catch (const Error& error) {
      result.warnings.push_back(text("no harmonic coordinates: ", error.what()));
    }
  }
  const Phase phase("measuring");
  Eigen::Matrix3Xd asked;  // what the model makes of the pose
  for (const auto& [name, field] : fields) {
    phase.reach(result.methods.size(), fields.size());
    compare::Figures figures = compare::field_figures(field, cage.domain, balls);
    figures.emplace_back("wtv_whole", compare::whole_wtv(field, cage.domain, options.samples, threads));
    if (mesh) {
      const Eigen::Matrix3Xd posed = mesh->deform(field, in_unit_box(options.pose), figures);
      if (result.methods.empty()) asked = posed;
      mesh->measure(posed, asked, figures);
    }
    result.methods.push_back({name, std::move(figures)});
  }
  if (mesh && options.baselines) {
    result.methods.push_back({"green", {}});
    mesh->measure(compare::deform_by_green(cage.domain, in_unit_box(options.pose), mesh->vertices(), threads), asked,
                  result.methods.back().figures);
  }
  if (mesh && options.rigidity) {
    Poser poser(model, options.mesh->vertices, options.mesh->triangles, options.compute);
    result.methods.push_back({"vbc_rigid", {}});
    compare::Figures& figures = result.methods.back().figures;
    mesh->measure(mesh->deform(fields[0].second, in_unit_box(poser.stiffen(options.pose, *options.rigidity)), figures),
                  asked, figures);
  }
  return result;
}

}  // namespace vbc
