// Whole-file reads, and writes that happen completely or not at all.
#pragma once

#include <filesystem>
#include <new>
#include <string>
#include <string_view>

#include "message.hpp"

namespace vbc::io {

using Path = std::filesystem::path;

/// Runs `work`, and puts the file's name before the message of any Error from it.
template <class Work>
auto about_file(const Path& path, const Work& work) {
  try {
    return work();
  } catch (const Error& error) {
    fail(path.string(), ": ", error.what());
  } catch (const std::bad_alloc&) {
    fail(path.string(), ": there is not enough memory for this file");
  }
}

/// In lower case, with its dot.
std::string extension_of(const Path& path);

/// Errors give the cause alone; see about_file.
std::string read_bytes(const Path& path);

/// Writes beside the destination, which commit() then replaces in one step. Errors name the file.
class OutputFile {
 public:
  explicit OutputFile(Path path);
  OutputFile(const OutputFile&) = delete;
  OutputFile& operator=(const OutputFile&) = delete;
  ~OutputFile();

  void write(std::string_view bytes);
  /// Replaces the first bytes, for a header whose contents were not known at the start.
  void overwrite_start(std::string_view bytes);
  void commit();

 private:
  [[noreturn]] void fail_with_errno() const;

  Path name_;         // as the user gave it
  Path destination_;  // with links followed
  Path temporary_;    // empty for a device or pipe, which is written directly
  int descriptor_ = -1;
};

void write_bytes(const Path& path, std::string_view bytes);

/// The same for all names of one file, whether or not it exists yet; hard links excepted.
Path resolved(const Path& path);

/// With its parents. Errors name it.
void make_folder(const Path& folder);

/// Throws Error now if writing there later would fail.
void check_writable(const Path& path);

}  // namespace vbc::io
