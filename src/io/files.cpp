#include "io/files.hpp"

#include <fcntl.h>
#include <sys/stat.h>
#include <unistd.h>

#include <atomic>
#include <cerrno>
#include <cstdio>
#include <memory>
#include <system_error>
#include <utility>

#include "io/text.hpp"

namespace vbc::io {
namespace {

std::string last_error() { return std::generic_category().message(errno); }

bool is_stream(const Path& path) {
  std::error_code ignored;
  return std::filesystem::is_other(path, ignored);
}

}  // namespace

std::string extension_of(const Path& path) { return lower_case(path.extension().string()); }

std::string read_bytes(const Path& path) {
  const auto close = [](std::FILE* stream) { std::fclose(stream); };
  const std::unique_ptr<std::FILE, decltype(close)> file(std::fopen(path.c_str(), "rb"), close);
  if (!file) fail("cannot read it: ", last_error());
  std::error_code unknown;
  const uintmax_t expected = std::filesystem::file_size(path, unknown);
  std::string bytes(unknown ? 4096 : expected + 1, '\0');
  size_t size = 0;
  while ((size += std::fread(bytes.data() + size, 1, bytes.size() - size, file.get())) == bytes.size())
    bytes.resize(2 * size);
  if (std::ferror(file.get()) != 0) fail("cannot read it: ", last_error());
  if (size == 0) fail("the file is empty");
  bytes.resize(size);
  return bytes;
}

OutputFile::OutputFile(Path path) : name_(std::move(path)) {
  if (is_stream(name_)) {
    descriptor_ = ::open(name_.c_str(), O_WRONLY | O_CLOEXEC);
    if (descriptor_ < 0) fail_with_errno();
    return;
  }
  destination_ = resolved(name_);
  struct stat old {};
  const bool replaces = ::stat(destination_.c_str(), &old) == 0;
  if (!destination_.has_filename() || (replaces && S_ISDIR(old.st_mode)))
    fail(name_.string(), ": cannot write it: it is a folder");
  if (replaces ? ::access(destination_.c_str(), W_OK) != 0 : errno != ENOENT) fail_with_errno();

  static std::atomic<unsigned> serial = 0;
  do {
    temporary_ = destination_.parent_path() / text(".vbc-", ::getpid(), "-", serial++, ".tmp");
    descriptor_ = ::open(temporary_.c_str(), O_WRONLY | O_CREAT | O_EXCL | O_CLOEXEC, 0666);
  } while (descriptor_ < 0 && errno == EEXIST);
  if (descriptor_ < 0) fail_with_errno();
  if (replaces) ::fchmod(descriptor_, old.st_mode & 0777);
}

OutputFile::~OutputFile() {
  if (descriptor_ >= 0) ::close(descriptor_);
  if (!temporary_.empty()) ::unlink(temporary_.c_str());
}

void OutputFile::fail_with_errno() const {
  const std::string cause = errno == ENOENT ? "its folder does not exist" : last_error();
  fail(name_.string(), ": cannot write it: ", cause);
}

void OutputFile::write(std::string_view bytes) {
  while (!bytes.empty()) {
    const ssize_t written = ::write(descriptor_, bytes.data(), bytes.size());
    if (written < 0 && errno != EINTR) fail_with_errno();
    if (written > 0) bytes.remove_prefix(written);
  }
}

void OutputFile::overwrite_start(std::string_view bytes) {
  if (::pwrite(descriptor_, bytes.data(), bytes.size(), 0) != static_cast<ssize_t>(bytes.size())) fail_with_errno();
}

void OutputFile::commit() {
  // Without the sync, a power cut could leave the new name on a file whose contents never reached the disk.
  if (!temporary_.empty() && ::fsync(descriptor_) != 0) fail_with_errno();
  if (::close(std::exchange(descriptor_, -1)) != 0) fail_with_errno();
  if (!temporary_.empty() && ::rename(temporary_.c_str(), destination_.c_str()) != 0) fail_with_errno();
  temporary_.clear();
}

void write_bytes(const Path& path, std::string_view bytes) {
  OutputFile file(path);
  file.write(bytes);
  file.commit();
}

Path resolved(const Path& path) {
  std::error_code unknown;
  const Path whole = std::filesystem::weakly_canonical(std::filesystem::absolute(path, unknown), unknown);
  return unknown ? path : whole;
}

void make_folder(const Path& folder) {
  std::error_code error;
  std::filesystem::create_directories(folder, error);
  if (error) fail(folder.string(), ": cannot make this folder: ", error.message());
}

void check_writable(const Path& path) {
  if (is_stream(path)) return;
  OutputFile trial(path);
  trial.write("\n");  // finds a full disk
}

}  // namespace vbc::io
