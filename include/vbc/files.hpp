// Whole-file reads, and writes that happen completely or not at all.
#pragma once

#include <cstdio>
#include <new>

#include "vbc/text.hpp"

namespace vbc {

using Path = std::filesystem::path;

/// Runs `work`, and puts the file's name before the message of any Error from it. The GPU's errors are not the file's.
template <class Work>
auto about_file(const Path& path, const Work& work) {
  try {
    return work();
  } catch (const DeviceError&) {
    throw;
  } catch (const Error& error) {
    fail(path, ": ", error.what());
  } catch (const std::bad_alloc&) {
    fail(path, ": there is not enough memory for this file");
  }
}

/// In lower case, with its dot.
VBC_API std::string extension_of(const Path& path);

/// Errors give the cause alone; see about_file.
VBC_API std::string read_bytes(const Path& path);

/// Writes beside the destination, which commit() then replaces in one step. Errors name the file.
class VBC_API OutputFile {
 public:
  explicit OutputFile(Path path);
  OutputFile(const OutputFile&) = delete;
  OutputFile& operator=(const OutputFile&) = delete;
  ~OutputFile();

  void write(std::string_view bytes);
  /// Replaces the first bytes, for a header whose contents were not known at the start. Only commit() may follow.
  void overwrite_start(std::string_view bytes);
  void commit();

 private:
  [[noreturn]] void fail_with_errno() const;

  Path name_;         // as the user gave it
  Path destination_;  // with links followed
  Path temporary_;    // empty for a device or pipe, which is written directly
  std::FILE* file_ = nullptr;
};

VBC_API void write_bytes(const Path& path, std::string_view bytes);

/// For a program that is about to end at once: removes the temporary file of every OutputFile, on any thread. No other
/// can be opened or committed afterwards.
VBC_API void abandon_output_files();

/// The same for all names of one file, whether or not it exists yet; hard links excepted.
VBC_API Path resolved(const Path& path);

/// With its parents. Errors name it.
VBC_API void make_folder(const Path& folder);

/// Throws Error now if writing there later would fail.
VBC_API void check_writable(const Path& path);

}  // namespace vbc
