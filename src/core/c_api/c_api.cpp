// The C API, as checks around the C++ one.
#include "base/runtime/stopwatch.hpp"
#include "c_api/checks.hpp"
#include "vbc/vbc.hpp"

namespace vbc::c_api {
namespace {

void copy_file(const std::string& bytes, const char* if_too_small, void* buffer, size_t capacity, size_t* size) {
  *given(size, "the pointer for the size") = bytes.size();
  if (buffer == nullptr) return;
  if (capacity < bytes.size()) throw Refusal{VBC_BUFFER_TOO_SMALL, if_too_small};
  std::ranges::copy(bytes, static_cast<char*>(buffer));
}

Binding bind_points(const vbc_model* model, const vbc_points* points, const vbc_bind_options* options) {
  const WeightOptions chosen = weight_options(options);
  return given(model, "the model")->value.bind(copy_points(points, "the points"), chosen);
}

PointArray checked_pose(const BindingData& data, const vbc_points* posed_cage) {
  const PointArray pose = checked_array(posed_cage, "the posed cage");
  if (pose.rows != static_cast<size_t>(data.cage.vertex_count()) || pose.columns < data.cage.dimension()) {
    fail("the posed cage is ", pose.rows, " x ", pose.columns, ", but the model's cage is ", data.cage.vertex_count(),
         " x ", data.cage.dimension());
  }
  for (size_t row = 0; row < pose.rows; ++row) {
    if (!(pose.get(row).array().abs() <= 1e30).all())
      fail("the posed cage's vertex with the index ", row, " is not finite");
  }
  return pose;
}

Model train_model(const Cage& cage, const vbc_train_options& chosen) {
  TrainOptions options{.energy = choice(chosen.energy, Energy::dirichlet, "the energy"),
                       .preset = choice(chosen.preset, Preset::draft, "the preset"),
                       .seed = chosen.seed,
                       .compute = {choice(chosen.device, Device::cuda, "the device"), checked_threads(chosen.threads),
                                   chosen.cuda_stream, gpu_of(chosen.gpu)}};
  if (chosen.steps != 0) options.steps = std::max(chosen.steps, 0);
  if (chosen.mesh.count > 0) options.mesh = copy_points(&chosen.mesh, "the mesh");
  if (chosen.settings_json != nullptr)
    options.settings = settings_from_json(chosen.settings_json, Settings::preset(options.preset, cage.dimension()));
  options.progress = [&](const Progress& progress) {
    if (chosen.progress == nullptr || chosen.progress(chosen.user, progress.step, progress.steps, progress.loss) != 0)
      return true;
    throw Refusal{VBC_CANCELLED, "training was cancelled"};
  };
  // A preparation that ends at once makes no report.
  const Stopwatch watch;
  const CallersWatcher callers = callers_watcher();
  const std::thread::id caller = std::this_thread::get_id();
  const Settings settings = options.settings.value_or(Settings::preset(options.preset, cage.dimension()));
  const int steps = options.steps.value_or(settings.optimizer.steps);
  bool has_stepped = false;
  const Watcher watcher([&](const Activity& activity) {
    has_stepped |= activity.done > 0;
    const bool reports =
        chosen.progress != nullptr && !has_stepped && watch.seconds() > 0.25 && std::this_thread::get_id() == caller;
    return callers.goes_on(activity) && (!reports || chosen.progress(chosen.user, 0, std::max(steps, 1), 0) != 0);
  });
  return train(cage, options);
}

}  // namespace

CallersWatcher& callers_watcher() {
  thread_local CallersWatcher watcher;
  return watcher;
}

}  // namespace vbc::c_api

namespace c_api = vbc::c_api;
using c_api::create;
using c_api::given;
using c_api::guarded;
using vbc::fail;

const char* vbc_version() { return vbc::version(); }

void vbc_shutdown() { vbc::shutdown(); }

vbc_status vbc_set_parallel_for(void (*run)(void* user, int count, vbc_task task, void* context), void* user,
                                int32_t threads, vbc_error* error) {
  return guarded(error, [&] { vbc::set_parallel_for({run, user, threads}); });
}

vbc_status vbc_set_allocator(const vbc_allocator* allocator, vbc_error* error) {
  return guarded(error, [&] { vbc::set_allocator(allocator != nullptr ? *allocator : vbc_allocator{}); });
}

void vbc_set_watcher(vbc_watcher watcher, void* user) { c_api::callers_watcher() = {watcher, user}; }

vbc_status vbc_cage_create(const vbc_points* vertices, const uint32_t* indices, size_t face_count, int32_t corners,
                           vbc_cage** cage, vbc_error* error) {
  return create(cage, error, [&] {
    const vbc::Faces faces = c_api::copy_faces(indices, face_count, corners);
    return vbc::Cage(c_api::copy_points(vertices, "the cage's vertices"), faces);
  });
}

vbc_status vbc_cage_with_handles(const vbc_cage* cage, vbc_cage** with_handles, vbc_error* error) {
  return create(with_handles, error, [&] { return given(cage, "the cage")->value.with_handles(); });
}

const char* vbc_cage_warning(const vbc_cage* cage, size_t index) {
  return cage != nullptr ? vbc::c_api::sentence_at(cage->value.warnings(), index) : nullptr;
}

const char* vbc_model_notice(const vbc_model* model, size_t index) {
  return model != nullptr ? vbc::c_api::sentence_at(model->value.info().notices, index) : nullptr;
}

const char* vbc_binding_notice(const vbc_binding* binding, size_t index) {
  return binding != nullptr ? vbc::c_api::sentence_at(binding->value.notices(), index) : nullptr;
}

void vbc_cage_destroy(vbc_cage* cage) { delete cage; }

vbc_status vbc_train(const vbc_cage* cage, const vbc_train_options* options, vbc_model** model, vbc_error* error) {
  return create(model, error, [&] {
    return c_api::train_model(given(cage, "the cage")->value,
                              c_api::with_defaults(options, {offsetof(vbc_train_options, gpu)}));
  });
}

vbc_status vbc_model_load(const char* path, vbc_model** model, vbc_error* error) {
  return create(model, error, [&] { return vbc::load_model(vbc::to_path(given(path, "the path"))); });
}

vbc_status vbc_model_save(const vbc_model* model, const char* path, vbc_error* error) {
  return guarded(error,
                 [&] { vbc::save_model(vbc::to_path(given(path, "the path")), given(model, "the model")->value); });
}

vbc_status vbc_model_load_memory(const void* bytes, size_t size, vbc_model** model, vbc_error* error) {
  return create(model, error, [&] {
    return vbc::deserialize_model({static_cast<const char*>(given(bytes, "the buffer")), size});
  });
}

vbc_status vbc_model_save_memory(const vbc_model* model, void* buffer, size_t capacity, size_t* size,
                                 vbc_error* error) {
  return guarded(error, [&] {
    c_api::copy_file(vbc::serialize_model(given(model, "the model")->value), "the buffer is too small for the model",
                     buffer, capacity, size);
  });
}

int32_t vbc_model_dimension(const vbc_model* model) { return model != nullptr ? model->value.cage().dimension() : 0; }
size_t vbc_model_cage_vertex_count(const vbc_model* model) {
  return model != nullptr ? model->value.cage().vertex_count() : 0;
}

size_t vbc_model_cage_facet_count(const vbc_model* model) {
  return model != nullptr ? model->value.cage().facets().rows() : 0;
}

vbc_status vbc_model_copy_cage(const vbc_model* model, const vbc_output_points* vertices, uint32_t* facets,
                               size_t capacity, vbc_error* error) {
  return guarded(error, [&] {
    const vbc::Cage& cage = given(model, "the model")->value.cage();
    if (facets != nullptr && std::cmp_less(capacity / sizeof(uint32_t), cage.facets().size()))
      throw c_api::Refusal{VBC_BUFFER_TOO_SMALL, "the buffer is too small for the facets"};
    if (vertices != nullptr) c_api::write_cage(cage, cage.vertices(), c_api::checked_cage_array(cage, vertices));
    if (facets != nullptr) std::copy_n(cage.facets().data(), cage.facets().size(), facets);
  });
}

vbc_status vbc_model_weights(const vbc_model* model, const vbc_points* points, const vbc_bind_options* options,
                             float* weights, size_t stride, size_t capacity, vbc_error* error) {
  return c_api::watched(error, [&] {
    const size_t packed = vbc_model_cage_vertex_count(given(model, "the model")) * sizeof(float),
                 count = given(points, "the points")->count;
    if (stride == 0) stride = packed;
    if (stride < packed || stride % sizeof(float) != 0)
      fail("the weights' stride must be a multiple of 4, and at least ", packed);
    if (count > 0 && (capacity < packed || count - 1 > (capacity - packed) / stride))
      throw c_api::Refusal{VBC_BUFFER_TOO_SMALL, "the buffer is too small for the weights"};
    const vbc::Weights sparse = c_api::bind_points(model, points, options).weights();
    for (Eigen::Index row = 0; row < sparse.rows(); ++row) {
      Eigen::RowVectorXf::Map(given(weights, "the buffer") + row * (stride / sizeof(float)), sparse.cols()) =
          sparse.row(row);
    }
  });
}

void vbc_model_destroy(vbc_model* model) { delete model; }

vbc_status vbc_bind(const vbc_model* model, const vbc_points* points, const vbc_bind_options* options,
                    vbc_binding** binding, vbc_error* error) {
  return create(binding, error, [&] { return c_api::bind_points(model, points, options); });
}

size_t vbc_binding_outside_count(const vbc_binding* binding) {
  return binding != nullptr ? binding->value.outside().count : 0;
}
size_t vbc_binding_weight_count(const vbc_binding* binding) {
  return binding != nullptr ? weight_count(binding->value.data()) : 0;
}

vbc_status vbc_binding_copy_weights(const vbc_binding* binding, size_t* starts, uint32_t* vertices, float* weights,
                                    vbc_error* error) {
  return guarded(error, [&] {
    const vbc::Weights sparse = given(binding, "the binding")->value.weights();
    std::copy_n(sparse.outerIndexPtr(), sparse.rows() + 1, given(starts, "the buffer for the starts"));
    std::copy_n(sparse.innerIndexPtr(), sparse.nonZeros(), given(vertices, "the buffer for the vertices"));
    std::copy_n(sparse.valuePtr(), sparse.nonZeros(), given(weights, "the buffer for the weights"));
  });
}

vbc_status vbc_binding_deform(const vbc_binding* binding, const vbc_points* posed_cage,
                              const vbc_output_points* deformed, int32_t threads, vbc_error* error) {
  return guarded(error, [&] {
    const vbc::BindingData& data = given(binding, "the binding")->value.data();
    const vbc::PointArray pose = c_api::checked_pose(data, posed_cage),
                          output = c_api::checked_array(deformed, "the result");
    if (output.rows != data.size() || output.columns != data.playable.columns) {
      fail("the result is ", output.rows, " x ", output.columns, ", but the bound points are ", data.size(), " x ",
           data.playable.columns);
    }
    deform_array(data, pose, output, c_api::checked_threads(threads));
  });
}

vbc_status vbc_binding_copy_gradients(const vbc_binding* binding, float* gradients, size_t capacity, vbc_error* error) {
  return guarded(error, [&] {
    const std::vector<vbc::Weights> along = given(binding, "the binding")->value.gradients();
    const size_t count = along[0].rows() * along[0].cols() * along.size();
    if (capacity / sizeof(float) < count)
      throw c_api::Refusal{VBC_BUFFER_TOO_SMALL, "the buffer is too small for the gradients"};
    vbc::interleave_gradients(along, 0, {given(gradients, "the buffer"), count});
  });
}

vbc_status vbc_binding_jacobians(const vbc_binding* binding, const vbc_points* posed_cage, float* jacobians,
                                 size_t capacity, int32_t threads, vbc_error* error) {
  return guarded(error, [&] {
    const vbc::BindingData& data = given(binding, "the binding")->value.data();
    if (capacity / sizeof(float) < data.size() * data.playable.columns * data.playable.columns)
      throw c_api::Refusal{VBC_BUFFER_TOO_SMALL, "the buffer is too small for the Jacobians"};
    jacobian_array(data, c_api::checked_pose(data, posed_cage), {given(jacobians, "the buffer"), 0, 0, 0},
                   c_api::checked_threads(threads));
  });
}

vbc_status vbc_binding_turn(const vbc_binding* binding, const vbc_points* posed_cage, const vbc_points* normals,
                            const vbc_points* tangents, const vbc_output_points* turned_normals,
                            const vbc_output_points* turned_tangents, int32_t threads, vbc_error* error) {
  return guarded(error, [&] {
    const vbc::BindingData& data = given(binding, "the binding")->value.data();
    const auto optional = [](const auto* array, const char* name) {
      return array != nullptr ? c_api::checked_array(array, name, 4) : vbc::PointArray{};
    };
    turn_arrays(data, c_api::checked_pose(data, posed_cage),
                {optional(normals, "the normals"), optional(tangents, "the tangents")},
                {optional(turned_normals, "the turned normals"), optional(turned_tangents, "the turned tangents")},
                c_api::checked_threads(threads));
  });
}

vbc_status vbc_binding_load(const char* path, vbc_binding** binding, vbc_error* error) {
  return create(binding, error, [&] { return vbc::load_binding(vbc::to_path(given(path, "the path"))); });
}

vbc_status vbc_binding_save(const vbc_binding* binding, const char* path, vbc_error* error) {
  return guarded(
      error, [&] { vbc::save_binding(vbc::to_path(given(path, "the path")), given(binding, "the binding")->value); });
}

vbc_status vbc_binding_load_memory(const void* bytes, size_t size, vbc_binding** binding, vbc_error* error) {
  return create(binding, error, [&] {
    return vbc::deserialize_binding({static_cast<const char*>(given(bytes, "the buffer")), size});
  });
}

vbc_status vbc_binding_save_memory(const vbc_binding* binding, void* buffer, size_t capacity, size_t* size,
                                   vbc_error* error) {
  return guarded(error, [&] {
    c_api::copy_file(vbc::serialize_binding(given(binding, "the binding")->value),
                     "the buffer is too small for the binding", buffer, capacity, size);
  });
}

size_t vbc_binding_point_count(const vbc_binding* binding) {
  return binding != nullptr ? binding->value.point_count() : 0;
}
size_t vbc_binding_cage_vertex_count(const vbc_binding* binding) {
  return binding != nullptr ? binding->value.cage().vertex_count() : 0;
}

vbc_status vbc_binding_check_mesh(const vbc_binding* binding, const vbc_points* points, vbc_error* error) {
  return guarded(error,
                 [&] { given(binding, "the binding")->value.check_mesh(c_api::copy_points(points, "the points")); });
}

const vbc_playable* vbc_binding_playable(const vbc_binding* binding) {
  return binding != nullptr ? &binding->value.playable() : nullptr;
}

const vbc_rig* vbc_binding_rig(const vbc_binding* binding) {
  return binding != nullptr ? &binding->value.rig() : nullptr;
}

void vbc_binding_destroy(vbc_binding* binding) { delete binding; }
