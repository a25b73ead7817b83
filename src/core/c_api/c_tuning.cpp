// The C functions of ARAP and fitting.
#include "c_api/checks.hpp"
#include "vbc/deformation.hpp"

namespace vbc::c_api {
namespace {

/// ArapOptions or FitOptions, with what they share. They refer to `chosen`.
template <class Options>
Options tuning_options(const vbc_tune_options& chosen) {
  Options options;
  options.preset = choice(chosen.preset, Preset::draft, "the preset");
  if (chosen.steps != 0) options.steps = std::max(chosen.steps, 0);
  options.seed = chosen.seed;
  options.compute = {choice(chosen.device, Device::cuda, "the device"), checked_threads(chosen.threads),
                     chosen.cuda_stream, gpu_of(chosen.gpu)};
  options.progress = [&](const Progress& progress) {
    if (chosen.progress == nullptr || chosen.progress(chosen.user, progress.step, progress.steps, progress.loss) != 0)
      return true;
    throw Refusal{VBC_CANCELLED, "training was cancelled"};
  };
  return options;
}

std::vector<Points> copy_each(const vbc_points* arrays, size_t count, const char* name) {
  std::vector<Points> copies(count);
  for (size_t index = 0; index < count; ++index) copies[index] = copy_points(given(arrays, name) + index, name);
  return copies;
}

Model run_arap(const Model& model, const vbc_points* vertices, const Faces& triangles, const std::vector<Points>& poses,
               const vbc_tune_options& chosen, vbc_gain* gain) {
  const auto options = tuning_options<ArapOptions>(chosen);
  const ArapResult result = vertices == nullptr
                                ? arap_volume(model, poses, options)
                                : arap(model, copy_points(vertices, "the mesh's vertices"), triangles, poses, options);
  if (gain != nullptr) *gain = {result.energy_before, result.energy_after};
  return result.model;
}

Model run_fit(const Model& model, const Points& vertices, const Faces& triangles, const std::vector<Points>& targets,
              const vbc_tune_options& chosen, const vbc_output_points* posed_cages, vbc_gain* gain) {
  auto options = tuning_options<FitOptions>(chosen);
  options.cage_only = chosen.cage_only != 0;
  if (chosen.landmarks != nullptr && !targets.empty())
    options.landmarks.assign(chosen.landmarks, chosen.landmarks + targets[0].rows());
  std::vector<PointArray> outputs;
  outputs.reserve(targets.size());
  for (size_t index = 0; index < targets.size(); ++index)
    outputs.push_back(checked_cage_array(model.cage(), given(posed_cages, "the result") + index));
  const FitResult result = fit(model, vertices, triangles, targets, options);
  for (size_t index = 0; index < targets.size(); ++index) write_cage(model.cage(), result.poses[index], outputs[index]);
  if (gain != nullptr) *gain = {result.cage_only_error, result.final_error};
  return result.model;
}

}  // namespace
}  // namespace vbc::c_api

namespace c_api = vbc::c_api;

vbc_status vbc_arap(const vbc_model* model, const vbc_points* vertices, const uint32_t* triangles,
                    size_t triangle_count, const vbc_points* posed_cages, size_t pose_count,
                    const vbc_tune_options* options, vbc_model** tuned, vbc_gain* gain, vbc_error* error) {
  return c_api::create(tuned, error, [&] {
    return c_api::run_arap(
        c_api::given(model, "the model")->value, vertices, c_api::copy_faces(triangles, triangle_count, 3),
        c_api::copy_each(posed_cages, pose_count, "a posed cage"), c_api::with_defaults(options), gain);
  });
}

vbc_status vbc_fit(const vbc_model* model, const vbc_points* vertices, const uint32_t* triangles, size_t triangle_count,
                   const vbc_points* targets, size_t target_count, const vbc_tune_options* options,
                   const vbc_output_points* posed_cages, vbc_model** fitted, vbc_gain* gain, vbc_error* error) {
  return c_api::create(fitted, error, [&] {
    return c_api::run_fit(c_api::given(model, "the model")->value, c_api::copy_points(vertices, "the mesh's vertices"),
                          c_api::copy_faces(triangles, triangle_count, 3),
                          c_api::copy_each(targets, target_count, "a target"), c_api::with_defaults(options),
                          posed_cages, gain);
  });
}
