// vbc._native: the C++ API as it is. The package around it converts arguments and holds the documentation.
#include "native.hpp"
#include "vbc/caging.hpp"
#include "vbc/io.hpp"
#include "vbc/text.hpp"
#include "vbc/vbc.hpp"

namespace vbc {
namespace {

using DenseWeights = Eigen::Matrix<float, Eigen::Dynamic, Eigen::Dynamic, Eigen::RowMajor>;

/// values, columns, row starts and the number of columns
std::tuple<Eigen::VectorXf, Eigen::VectorXi, Eigen::VectorXi, Eigen::Index> csr_parts(const Weights& weights) {
  return {Eigen::VectorXf::Map(weights.valuePtr(), weights.nonZeros()),
          Eigen::VectorXi::Map(weights.innerIndexPtr(), weights.nonZeros()),
          Eigen::VectorXi::Map(weights.outerIndexPtr(), weights.rows() + 1), weights.cols()};
}

nb::bytes to_bytes(const std::string& file) { return nb::bytes(file.data(), file.size()); }

/// What every long call is given.
struct Run {
  int preset;
  std::optional<int> steps;
  uint64_t seed;
  int device, gpu, threads;
  nb::object progress;

  /// Each report takes the interpreter's lock for a moment, which is also when Ctrl-C is noticed.
  template <class Options>
  [[nodiscard]] Options fill(Options options) const {
    options.seed = seed;
    options.compute = {static_cast<Device>(device), threads, nullptr, gpu};
    options.progress = [this](const Progress& report) {
      const nb::gil_scoped_acquire lock;
      if (PyErr_CheckSignals() != 0) throw nb::python_error();
      return progress.is_none() || nb::cast<bool>(progress(report.step, report.steps, report.loss));
    };
    return options;
  }
};

/// Python may keep a step or query past its life, so they are reached only through this.
class StepAccess {
 public:
  explicit StepAccess(Step& step) : step_(&step) {}
  void close() { step_ = nullptr; }

  [[nodiscard]] Step& step() const {
    if (step_ == nullptr) fail("this step is over");
    return *step_;
  }
  size_t add_query(const Points& points, int pairs) {
    queries_.push_back(&step().query(points, pairs));
    return queries_.size() - 1;
  }
  [[nodiscard]] Query& query(size_t index) const {
    (void)step();
    return *queries_.at(index);
  }

 private:
  Step* step_;
  std::vector<Query*> queries_;
};

class PythonObjective final : public Objective {
 public:
  explicit PythonObjective(nb::handle function) : function_(function) {}

  double evaluate(Step& step) override {
    const nb::gil_scoped_acquire lock;
    const nb::object access = nb::cast(StepAccess(step));
    const auto close = [](StepAccess* open) { open->close(); };
    const std::unique_ptr<StepAccess, decltype(close)> closer(nb::inst_ptr<StepAccess>(access), close);
    return nb::cast<double>(function_(access));
  }

 private:
  nb::handle function_;
};

void bind_classes(nb::module_& module) {
  nb::class_<Run>(module, "Run")
      .def(nb::init<int, std::optional<int>, uint64_t, int, int, int, nb::object>(), nb::arg(), nb::arg().none(),
           nb::arg(), nb::arg(), nb::arg(), nb::arg(), nb::arg().none());
  nb::class_<Cage>(module, "Cage")
      .def(nb::init<const Points&, const std::vector<std::vector<int>>&>(), LongCall())
      .def_static("from_points", &Cage::from_points, LongCall())
      .def("with_handles", &Cage::with_handles, LongCall())
      .def("vertices", [](const Cage& cage) { return cage.vertices(); })
      .def("facets", [](const Cage& cage) { return cage.facets(); })
      .def("warnings", &Cage::warnings);
  nb::class_<Binding>(module, "Binding")
      .def("check_mesh", &Binding::check_mesh, LongCall())
      .def("to_bytes", [](const Binding& binding) { return to_bytes(serialize_binding(binding)); })
      .def_static("from_bytes",
                  [](const nb::bytes& bytes) {
                    return deserialize_binding({bytes.c_str(), bytes.size()});
                  })
      .def(
          "weights", [](const Binding& binding) { return csr_parts(binding.weights()); }, LongCall())
      .def(
          "gradients",
          [](const Binding& binding) {
            const std::vector<Weights> along = binding.gradients();
            DenseWeights dense(along[0].rows(), along[0].cols() * std::ssize(along));
            interleave_gradients(along, 0, std::span(dense.data(), dense.size()));
            return std::pair(std::move(dense), along.size());
          },
          LongCall())
      .def(
          "jacobians",
          [](const Binding& binding, const Points& pose, int threads) {
            Points jacobians;
            binding.jacobians(pose, jacobians, threads);
            return jacobians;
          },
          LongCall())
      .def(
          "turn",
          [](const Binding& binding, const Points& pose, const Points& normals, const Points& tangents, int threads) {
            Frames turned;
            binding.turn(pose, {normals, tangents}, turned, threads);
            return std::pair(std::move(turned.normals), std::move(turned.tangents));
          },
          LongCall())
      .def(
          "outside",
          [](const Binding& binding) { return std::pair(binding.outside().count, binding.outside().largest_distance); })
      .def(
          "deform",
          [](const Binding& binding, const Points& pose, int threads) {
            Points deformed;
            binding.deform(pose, deformed, threads);
            return deformed;
          },
          LongCall())
      .def("move", &Binding::move, LongCall());
  nb::class_<Model>(module, "Model")
      .def("cage", [](const Model& model) { return model.cage(); })
      .def("settings", [](const Model& model) { return settings_to_json(model.settings()); })
      .def("info",
           [](const Model& model) {
             const ModelInfo& info = model.info();
             return std::tuple(info.dimension, info.cage_vertices, info.interior_simplices, info.used_simplices,
                               info.parameters, info.energy, info.steps, info.train_seconds, info.format_version,
                               info.nodes, info.mirror_axes);
           })
      .def(
          "bind",
          [](const Model& model, const Points& points, bool raw, int outside, double falloff, bool gradients,
             bool compact, double tolerance, int influences, int device, int gpu, int threads) {
            return model.bind(points, {raw,
                                       static_cast<Outside>(outside),
                                       {static_cast<Device>(device), threads, nullptr, gpu},
                                       falloff,
                                       gradients,
                                       compact,
                                       tolerance,
                                       influences});
          },
          LongCall())
      .def("to_bytes", [](const Model& model) { return to_bytes(serialize_model(model)); })
      .def_static("from_bytes", [](const nb::bytes& bytes) {
        return deserialize_model({bytes.c_str(), bytes.size()});
      });
  nb::class_<StepAccess>(module, "Step")
      .def("index", [](const StepAccess& access) { return access.step().index(); })
      .def("interior_points", [](const StepAccess& access, int count) { return access.step().interior_points(count); })
      .def("add_smoothness",
           [](const StepAccess& access, double scale, int samples) { access.step().add_smoothness(scale, samples); })
      .def("query", &StepAccess::add_query)
      .def("weights",
           [](const StepAccess& access, size_t query) { return DenseWeights(access.query(query).weights()); })
      .def("backward",
           [](const StepAccess& access, size_t query, const DenseWeights& gradient) {
             if (!gradient.allFinite()) fail("the gradient is not finite");
             access.query(query).backward(Weights(gradient.sparseView()));
           })
      .def("gradients",
           [](const StepAccess& access, size_t query) {
             const std::vector<Weights>& along = access.query(query).gradients();
             return std::vector<DenseWeights>(along.begin(), along.end());
           })
      .def("backward_gradients", [](const StepAccess& access, size_t query, const std::vector<DenseWeights>& dense) {
        std::vector<Weights> along;
        for (const DenseWeights& gradient : dense) {
          if (!gradient.allFinite()) fail("the gradient is not finite");
          along.emplace_back(gradient.sparseView());
        }
        access.query(query).backward(along);
      });
}

void bind_caging(nb::module_& module) {
  const auto arrays = [](CageMesh cage) { return std::pair(std::move(cage.vertices), std::move(cage.faces)); };
  nb::class_<CageOptions>(module, "CageOptions")
      .def(
          "__init__",
          [](CageOptions* options, std::optional<int> vertices, double clearance, int symmetry, int threads,
             bool narrows, const Points& joints, const std::vector<int>& parents, bool keep_strays) {
            new (options) CageOptions{vertices,          clearance,  static_cast<Symmetry>(symmetry), threads, narrows,
                                      {joints, parents}, keep_strays};
          },
          nb::arg().none(), nb::arg(), nb::arg(), nb::arg(), nb::arg(), nb::arg(), nb::arg(), nb::arg());
  module.def(
      "make_cage",
      [=](const Points& vertices, const Faces& faces, const CageOptions& options) {
        return arrays(make_cage(vertices, faces, options));
      },
      LongCall());
  module.def("make_outline", [=](const nb::bytes& alpha, int width, int height, const CageOptions& options) {
    const std::span pixels(reinterpret_cast<const uint8_t*>(alpha.c_str()), alpha.size());
    const Unlocked unlocked;
    return arrays(make_outline(pixels, width, height, options));
  });
  module.def(
      "make_lattice",
      [=](const Points& vertices, std::array<int, 3> counts, double clearance) {
        return arrays(make_lattice(vertices, counts, clearance));
      },
      LongCall());
  module.def(
      "without_floaters",
      [](const Points& centres, const std::vector<double>& opacities, int threads) {
        return without_floaters(centres, opacities, threads);
      },
      LongCall());
}

void bind_functions(nb::module_& module) {
  module.def("version", version)
      .def("load_model", load_model, LongCall())
      .def("save_model", save_model, LongCall())
      .def("load_binding", load_binding, LongCall())
      .def("save_binding", save_binding, LongCall())
      .def("read_cage", read_cage, LongCall());
  module.def(
      "read_mesh",
      [](const std::filesystem::path& path) {
        Mesh mesh = read_mesh(path);
        return std::pair(std::move(mesh.vertices), std::move(mesh.triangles));
      },
      LongCall());
  module.def(
      "write_mesh",
      [](const std::filesystem::path& path, const Points& vertices, const Faces& triangles) {
        write_mesh(path, {vertices, triangles});
      },
      LongCall());
  module.def(
      "train",
      [](const Cage& cage, int energy, const std::string& settings, const Points& mesh, const Run& run) {
        const Settings preset = Settings::preset(static_cast<Preset>(run.preset), cage.dimension()),
                       chosen = settings_from_json(settings, preset);
        for (const std::string& sentence : idle_settings(chosen, preset)) warn_in_python(sentence);
        return train(cage,
                     run.fill(TrainOptions{
                         .energy = static_cast<Energy>(energy), .settings = chosen, .steps = run.steps, .mesh = mesh}));
      },
      LongCall());
  module.def(
      "fine_tune",
      [](const Model& model, nb::handle function, double learning_rate, const Run& run) {
        PythonObjective objective(function);
        return fine_tune(model, objective,
                         run.fill(TuneOptions{.steps = run.steps.value_or(0), .learning_rate = learning_rate}));
      },
      LongCall());
  module.def(
      "arap",
      [](const Model& model, bool volume, const Points& vertices, const Faces& triangles,
         const std::vector<Points>& poses, double smoothness, const Run& run) {
        const ArapOptions options = run.fill(ArapOptions{static_cast<Preset>(run.preset), run.steps, smoothness});
        const ArapResult result =
            volume ? arap_volume(model, poses, options) : arap(model, vertices, triangles, poses, options);
        return std::tuple(result.model, result.energy_before, result.energy_after);
      },
      LongCall());
  module.def(
      "fit",
      [](const Model& model, const Points& vertices, const Faces& triangles, const std::vector<Points>& targets,
         bool cage_only, const std::vector<int>& landmarks, const Run& run) {
        const FitResult result =
            fit(model, vertices, triangles, targets,
                run.fill(FitOptions{cage_only, landmarks, static_cast<Preset>(run.preset), run.steps}));
        return std::tuple(result.model, result.poses, result.errors, result.cage_only_error, result.final_error);
      },
      LongCall());
}

}  // namespace
}  // namespace vbc

NB_MODULE(_native, module) {
  const nb::exception<vbc::Error> error(module, "Error", PyExc_ValueError);
  vbc::bind_classes(module);
  vbc::bind_cuda(module);
  vbc::bind_caging(module);
  vbc::bind_functions(module);
  vbc::bind_posing(module);
  vbc::bind_learning(module);
  vbc::bind_rigging(module);
  vbc::bind_toolkit(module);
}
