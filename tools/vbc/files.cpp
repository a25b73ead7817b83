#include "files.hpp"

#include <algorithm>
#include <iomanip>

#include "command.hpp"
#include "platform.hpp"
#include "vbc/asset.hpp"
#include "vbc/picture.hpp"

namespace vbc::cli {
namespace {

namespace fs = std::filesystem;

/// What tells a file from others, under any of its names.
struct Identity {
  /// Hard links share it, and few other files do.
  using Stamp = std::pair<uintmax_t, fs::file_time_type>;

  Path path;
  std::string name;
  std::optional<Stamp> stamp;  // only a regular file that is there has one
};

/// Remembers the folders, because resolving one for each of thousands of new files is slow.
class Identifier {
 public:
  Identity operator()(const Path& path) {
    std::error_code missing;
    if (fs::symlink_status(path, missing).type() == fs::file_type::not_found) {
      const auto [folder, is_new] = folders_.try_emplace(path.parent_path() / ".");
      if (is_new) folder->second = resolved(folder->first);
      return {path, name_of((folder->second / path.filename()).lexically_normal()), {}};
    }
    Identity identity{path, name_of(resolved(path)), {}};
    if (const uintmax_t size = fs::file_size(path, missing); !missing)
      identity.stamp.emplace(size, fs::last_write_time(path, missing));
    return identity;
  }

 private:
  static std::string name_of(const Path& whole) {
    std::string name = text(whole);
    for (char& letter : name) {
      if (letter >= 'A' && letter <= 'Z' && platform::ignores_case()) letter += 'a' - 'A';
    }
    return name;
  }

  std::map<Path, Path> folders_;
};

/// Finds whether a file is among some others.
class FileSet {
 public:
  void add(const Identity& file) {
    by_name_.emplace(file.name, file.path);
    if (file.stamp) by_stamp_.emplace(*file.stamp, file.path);
  }

  [[nodiscard]] std::optional<Path> find(const Identity& file) const {
    if (const auto found = by_name_.find(file.name); found != by_name_.end()) return found->second;
    if (!file.stamp) return std::nullopt;
    for (auto [at, end] = by_stamp_.equal_range(*file.stamp); at != end; ++at) {
      if (std::error_code unknown; fs::equivalent(file.path, at->second, unknown)) return at->second;
    }
    return std::nullopt;
  }

 private:
  std::map<std::string, Path> by_name_;
  std::multimap<Identity::Stamp, Path> by_stamp_;
};

/// What a file that is there already holds, if that is plainly something else than `content`.
const char* other_content(const Path& path, Content content) {
  std::error_code missing;
  if (!fs::is_regular_file(path, missing) || fs::is_empty(path, missing)) return nullptr;
  const StoredKind kind = stored_kind(path);
  if (kind == StoredKind::model) return content == Content::model ? nullptr : "a model";
  if (kind == StoredKind::binding) return content == Content::binding ? nullptr : "a binding";
  const std::string extension = extension_of(path);
  const auto is_among = [&](std::initializer_list<std::string_view> names) {
    return std::ranges::count(names, extension) > 0;
  };
  if (content == Content::by_extension || (content == Content::report && extension == ".json") ||
      (content == Content::table && is_among({".csv", ".tsv", ".txt"})))
    return nullptr;
  if (names_mesh_format(path) || is_among({".fbx", ".blend", ".usd", ".usda", ".usdc", ".usdz", ".abc", ".dae"}))
    return "a mesh or a table";
  return names_picture_format(path)                     ? "a picture"
         : is_among({".mtl", ".json", ".html", ".mtx"}) ? "something else"
                                                        : nullptr;
}

std::string in_words(double bytes) {
  constexpr std::array kUnits{"bytes", "kB", "MB", "GB", "TB"};
  size_t unit = 0;
  while (bytes >= 999.5 && unit + 1 < kUnits.size()) {
    bytes /= 1000;
    ++unit;
  }
  return text(std::setprecision(3), bytes, " ", kUnits[unit]);
}

}  // namespace

void Files::check() const {
  Identifier identify;
  FileSet read, written;
  std::vector<Path> given = arguments;
  for (const auto& [flag, path] : inputs) given.push_back(path);
  for (const Path& path : given) read.add(identify(path));
  for (const auto& [flag, output] : outputs) {
    for (const Path& path : output.paths) {
      if (std::error_code unknown; fs::is_other(path, unknown)) continue;  // a pipe or a device loses nothing
      const Identity file = identify(path);
      // What the inputs refer to takes time to find, and only a file that is there can be lost.
      for (; file.stamp && !given.empty(); given.pop_back()) {
        for (const Path& referenced : referenced_files(given.back())) read.add(identify(referenced));
      }
      if (const auto input = read.find(file); input && *input != output.continues)
        wrong_call(path, " is an input too; write to another ", output.folder.empty() ? "file" : "folder");
      if (written.find(file)) wrong_call("two results would both be written to ", path);
      if (const char* content = file.stamp ? other_content(path, output.content) : nullptr)
        wrong_call(path, " holds ", content,
                   ", which this would replace with another kind of file; choose another name, or remove it");
      written.add(file);
    }
  }
  for (const auto& [flag, output] : outputs) {
    if (std::error_code unknown; !output.next.empty() && fs::exists(output.next, unknown))
      wrong_call(output.next,
                 " is left from a longer series, and would pass for a part of this one; remove that series, or choose "
                 "another name");
    if (!output.folder.empty()) continue;
    for (const Path& path : output.paths) check_writable(path);
  }
}

Path numbered(const Path& path, size_t number) {
  return Path(path).replace_filename(
      to_path(text(path.stem(), "_", std::setw(4), std::setfill('0'), number, path.extension())));
}

std::vector<Path> in_numbered_order(std::span<const Path> paths) {
  std::vector<Path> ordered(paths.begin(), paths.end());
  // What is around a name's last number, and that number without its zeros.
  const auto parts = [](const Path& path) {
    const std::string stem = text(path.parent_path() / path.stem());
    const size_t end = stem.find_last_of("0123456789") + 1,
                 start = end == 0 ? 0 : stem.find_last_not_of("0123456789", end - 1) + 1;
    const std::string digits = stem.substr(start, end - start),
                      number = digits.substr(std::min(digits.find_first_not_of('0'), digits.size()));
    return std::tuple(stem.substr(0, start) + '/' + stem.substr(end), number.size(), number);
  };
  // Where a shell ignores punctuation, key10.obj comes before key1.obj too.
  const auto by_letters = [](const Path& path) {
    std::string name = text(path);
    std::erase_if(name, [](char letter) { return letter == '.' || letter == '_' || letter == '-'; });
    return name;
  };
  const auto is_alike = [&](const Path& path) { return std::get<0>(parts(path)) == std::get<0>(parts(paths[0])); };
  const bool is_from_shell = std::ranges::is_sorted(paths) || std::ranges::is_sorted(paths, {}, by_letters);
  if (paths.size() > 2 && is_from_shell && std::ranges::all_of(paths, is_alike))
    std::ranges::stable_sort(ordered, {}, parts);
  return ordered;
}

std::string require_room(const Files::Output& output, size_t bytes_each) {
  constexpr size_t kDiskBlock = 4096;
  const size_t blocks_each = (bytes_each + kDiskBlock - 1) / kDiskBlock;
  const auto count = static_cast<double>(output.paths.size());
  double needed = count * static_cast<double>(blocks_each * kDiskBlock);
  std::error_code unknown;
  for (const Path& path : output.paths) {
    if (const uintmax_t replaced = fs::file_size(path, unknown); !unknown) needed -= static_cast<double>(replaced);
  }
  Path place = resolved(output.folder);
  while (place.has_relative_path() && !fs::exists(place, unknown)) place = place.parent_path();
  const auto available = static_cast<double>(fs::space(place, unknown).available);
  if (!unknown && needed > available)
    fail(output.folder, ": ", output.paths.size(), " files need about ", in_words(needed), ", but the disk has ",
         in_words(available), " free");
  return in_words(count * static_cast<double>(bytes_each));
}

}  // namespace vbc::cli
