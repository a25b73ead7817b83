// What the commands share: parsing, the common flags, and messages.
#pragma once

#include <cxxopts.hpp>
#include <span>

#include "io/mesh_file.hpp"
#include "vbc/io.hpp"
#include "vbc/vbc.hpp"

namespace vbc::cli {

using io::Path;

/// A wrong call, as opposed to bad input: exit status 2.
class UsageError : public std::runtime_error {
 public:
  using std::runtime_error::runtime_error;
};

template <class... Parts>
[[noreturn]] void wrong_call(const Parts&... parts) {
  throw UsageError(text(parts...));
}

/// One parsed call of a command.
class Call {
 public:
  explicit Call(const cxxopts::ParseResult& parsed);

  [[nodiscard]] const std::vector<std::string>& files() const { return files_; }
  [[nodiscard]] bool has(const std::string& flag) const { return parsed_.count(flag) > 0; }
  [[nodiscard]] bool is_on(const std::string& flag) const { return parsed_[flag].as<bool>(); }
  [[nodiscard]] std::string string(const std::string& flag) const { return parsed_[flag].as<std::string>(); }
  [[nodiscard]] int64_t integer(const std::string& flag, int64_t least, int64_t most) const;
  [[nodiscard]] double number(const std::string& flag, double least, double most) const;
  /// The index of the flag's value among `names`.
  [[nodiscard]] size_t choice(const std::string& flag, std::span<const std::string_view> names) const;

  /// A path that the flag must give, and that can be written and is none of the inputs.
  [[nodiscard]] Path output(const std::string& flag = "output") const;
  [[nodiscard]] Compute compute() const { return compute_; }
  [[nodiscard]] bool quiet() const { return is_on("quiet"); }

  /// To standard error; --quiet silences notes, but not warnings.
  void note(const std::string& message) const;
  static void warn(const Path& path, const std::string& message);

 private:
  const cxxopts::ParseResult& parsed_;
  std::vector<std::string> files_;
  Compute compute_;
};

struct Command {
  const char* name;
  const char* usage;
  const char* summary;
  size_t least_files, most_files;
  void (*add_flags)(cxxopts::OptionAdder& add);
  void (*run)(const Call& call);
};

constexpr size_t kAnyNumber = SIZE_MAX;

/// A flag that takes a value. Call converts it, so that errors can name the flag.
inline std::shared_ptr<cxxopts::Value> value() { return cxxopts::value<std::string>(); }
inline std::shared_ptr<cxxopts::Value> value(const std::string& usual) { return value()->default_value(usual); }

/// --raw, --outside and --falloff
void add_weight_flags(cxxopts::OptionAdder& add);
WeightOptions weight_options(const Call& call);

/// Leaves the refusal of points outside to report_outside, which knows the whole file. Returns the policy asked for.
Outside defer_refusal(WeightOptions& options);
/// Warns about a file's points outside the cage, or refuses them.
void report_outside(const Path& path, OutsideReport outside, size_t point_count, Outside policy);
/// Binds a file's points, and reports those outside.
Binding bind_file(const Model& model, const io::MeshFile& mesh, WeightOptions options);
/// Reads a posed cage, and puts its vertices in the order of the cage at rest.
Points read_pose(const Path& path, const Cage& cage);
/// Writes a mesh with moved vertices, and warns about inverted cells.
void write_moved(const io::MeshFile& mesh, const Points& vertices, const Points& jacobians, const Path& output);
void write_posed(const io::MeshFile& mesh, const Binding& binding, const Points& pose, const Path& output, int threads);
/// Warns about what of the mesh such an output cannot keep.
void report_losses(const io::MeshFile& mesh, const Path& output, bool has_jacobians);
/// Those options, with gradients if the mesh has directions to turn.
WeightOptions for_deforming(const io::MeshFile& mesh, WeightOptions options);

extern const Command kCage, kTrain, kInfo, kWeights, kBind, kDeform, kArap, kFit, kAnimate, kPaint, kWarp, kView,
    kCompare;

}  // namespace vbc::cli
