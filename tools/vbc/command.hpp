// What the commands share: parsing, the common flags, and messages.
#pragma once

#include <cxxopts.hpp>
#include <span>

#include "files.hpp"
#include "progress.hpp"
#include "vbc/asset.hpp"
#include "vbc/vbc.hpp"

namespace vbc::cli {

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
  Call(const cxxopts::ParseResult& parsed, Monitor& monitor);

  [[nodiscard]] const std::vector<Path>& files() const { return files_.arguments; }
  [[nodiscard]] bool has(const std::string& flag) const { return parsed_.count(flag) > 0; }
  [[nodiscard]] bool is_on(const std::string& flag) const { return parsed_[flag].as<bool>(); }
  [[nodiscard]] std::string string(const std::string& flag) const { return parsed_[flag].as<std::string>(); }
  [[nodiscard]] int64_t integer(const std::string& flag, int64_t least, int64_t most) const;
  [[nodiscard]] double number(const std::string& flag, double least, double most) const;
  /// The index of the flag's value among `names`.
  [[nodiscard]] size_t choice(const std::string& flag, std::span<const std::string_view> names) const;

  /// Has the command declare its files, and checks them. Only then can the next three give any.
  void declare_files(void (*declare)(const Call&, Files&));
  /// The file that an input flag names, if it was given.
  [[nodiscard]] std::optional<Path> input(const std::string& flag) const;
  /// Empty if there is no such output.
  [[nodiscard]] Path output(const std::string& name = "output") const;
  [[nodiscard]] const Files::Output& outputs(const std::string& name = "output") const {
    return files_.outputs.at(name);
  }

  // For declaring.
  /// The path that the flag must give.
  [[nodiscard]] Path named(const std::string& flag = "output") const;
  void reads(Files& files, std::initializer_list<const char*> flags) const;

  [[nodiscard]] Monitor& monitor() const { return monitor_; }
  [[nodiscard]] Compute compute() const { return compute_; }
  [[nodiscard]] bool quiet() const { return is_on("quiet"); }

  /// To standard error; --quiet silences notes, but not warnings.
  void note(const std::string& message) const;
  void warn(const Path& path, const std::string& message) const;
  void warn_all(const Path& path, const Warnings& messages) const;

 private:
  const cxxopts::ParseResult& parsed_;
  Monitor& monitor_;
  Files files_;
  Compute compute_;
};

struct Command {
  const char* name;
  const char* usage;
  const char* summary;
  size_t least_files, most_files;
  void (*add_flags)(cxxopts::OptionAdder& add);
  /// Lists all that it writes, and what it reads beside its arguments.
  void (*declare)(const Call& call, Files& files);
  void (*run)(const Call& call);
};

constexpr size_t kAnyNumber = SIZE_MAX;

/// A flag that takes a value. Call converts it, so that errors can name the flag.
inline std::shared_ptr<cxxopts::Value> value() { return cxxopts::value<std::string>(); }
inline std::shared_ptr<cxxopts::Value> value(const std::string& usual) { return value()->default_value(usual); }

/// --raw, --outside and --falloff
void add_weight_flags(cxxopts::OptionAdder& add);
WeightOptions weight_options(const Call& call);

/// Warns about a file's points outside the cage, or refuses them.
void report_outside(const Call& call, const Path& path, OutsideReport outside, size_t point_count, Outside policy);
/// Binds a file's points, and reports those outside.
Binding bind_points(const Call& call, const Model& model, const Path& path, const Points& points,
                    WeightOptions options);
/// The same, ready to deform on the call's device.
Binding bind_file(const Call& call, const Model& model, const Asset& mesh, const WeightOptions& options);
/// Those options, with gradients if the mesh has directions to turn.
WeightOptions for_deforming(const Asset& mesh, WeightOptions options);
/// Reads a posed cage, and warns if its vertices had to be put in order.
Points read_pose(const Call& call, const Path& path, const Cage& cage);
/// Declares that many posed cages under the flag's name, which gets their numbers if there are several.
void declare_cages(const Call& call, Files& files, const std::string& flag, size_t count);
void write_cages(const Call& call, const std::string& flag, const Cage& cage, const std::vector<Points>& poses);
/// Writes the mesh to each of the output's paths, with the pose for that index. It says their size first. A model
/// moves a rig's joints exactly.
void write_sequence(const Call& call, const Asset& mesh, const Binding& binding,
                    const std::function<Points(int)>& pose_at, const std::optional<Model>& model);

extern const Command kCage, kTrain, kInfo, kWeights, kBind, kDeform, kArap, kFit, kAnimate, kPaint, kWarp, kView,
    kCompare, kDoctor, kPose, kSkin, kLearn, kBake, kBench;

}  // namespace vbc::cli
