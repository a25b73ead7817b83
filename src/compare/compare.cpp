#include "vbc/compare.hpp"

#include "cage/sampling.hpp"
#include "compare/figures.hpp"
#include "vbc/text.hpp"
#include "vbc/watch.hpp"

namespace vbc {

Comparison compare_coordinates(const Model& model, const CompareOptions& options) {
  if (options.samples < 1 || !(options.margin > 0)) fail("the samples and their margin must be positive");
  const CageData& cage = model.cage().data();
  const int threads = options.compute.threads;
  const std::vector<kernels::Ball> balls = sample_interior(cage.domain, options.samples, options.margin, 1, threads);
  Comparison result{{}, cage.box.from_unit(centres_of(balls)), {}};
  std::optional<compare::PosedMesh> posed;
  if (options.mesh) {
    check_pose(cage, options.pose);
    check_faces(options.mesh->triangles, options.mesh->vertices.rows());
    posed.emplace(cage, options.mesh->vertices, options.mesh->triangles, options.pose);
  }

  std::vector<std::pair<std::string, compare::Field>> fields{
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
  for (const auto& [name, field] : fields) {
    phase.reach(result.methods.size(), fields.size());
    compare::Figures figures = compare::field_figures(field, cage.domain, balls);
    figures.emplace_back("wtv_whole", compare::whole_wtv(field, cage.domain, options.samples, threads));
    if (posed) std::ranges::copy(posed->figures(field), std::back_inserter(figures));
    result.methods.push_back({name, std::move(figures)});
  }
  return result;
}

}  // namespace vbc
