#include "vbc/files.hpp"

#include <cerrno>
#include <chrono>
#include <memory>
#include <mutex>
#include <system_error>
#include <utility>

#include "base/bytes/text.hpp"
#include "base/platform/system.hpp"
#include "vbc/watch.hpp"

namespace vbc {
namespace {

using platform::Opening;

std::string last_error() { return std::generic_category().message(errno); }

/// The temporary files that are being written.
struct Unfinished {
  std::mutex mutex;
  std::vector<const Path*> paths;
};

Unfinished& unfinished() {
  static Unfinished* files = [] {
    // Another thread may have held the lock at the fork.
    platform::call_after_fork([] { files = new Unfinished; });
    return new Unfinished;
  }();
  return *files;
}

}  // namespace

std::string extension_of(const Path& path) { return io::lower_case(text(path.extension())); }

std::string read_bytes(const Path& path) {
  const Phase phase("reading a file");
  const auto close = [](std::FILE* stream) { std::fclose(stream); };
  const std::unique_ptr<std::FILE, decltype(close)> file(platform::open_file(path, Opening::to_read), close);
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
  if (platform::is_stream(name_)) {
    file_ = platform::open_file(name_, Opening::to_write);
    if (file_ == nullptr) fail_with_errno();
    std::setvbuf(file_, nullptr, _IONBF, 0);
    return;
  }
  destination_ = resolved(name_);
  std::error_code unknown;
  const std::filesystem::file_status old = std::filesystem::status(destination_, unknown);
  if (!destination_.has_filename() || is_directory(old)) fail(name_, ": cannot write it: it is a folder");
  if (!platform::may_write(destination_) && errno != ENOENT) fail_with_errno();

  const std::lock_guard lock(unfinished().mutex);
  auto serial = std::chrono::steady_clock::now().time_since_epoch().count();
  do {
    temporary_ = destination_.parent_path() / text(".vbc-", std::hex, serial++, ".tmp");
    file_ = platform::open_file(temporary_, Opening::to_create);
  } while (file_ == nullptr && errno == EEXIST);
  if (file_ == nullptr) fail_with_errno();
  unfinished().paths.push_back(&temporary_);
  // Callers write large pieces. Without a buffer, a full disk shows at once.
  std::setvbuf(file_, nullptr, _IONBF, 0);
  if (exists(old)) std::filesystem::permissions(temporary_, old.permissions() & std::filesystem::perms::all, unknown);
}

OutputFile::~OutputFile() {
  if (file_ != nullptr) std::fclose(file_);
  const std::lock_guard lock(unfinished().mutex);
  std::erase(unfinished().paths, &temporary_);
  if (std::error_code ignored; !temporary_.empty()) std::filesystem::remove(temporary_, ignored);
}

void OutputFile::fail_with_errno() const {
  const std::string cause = errno == ENOENT ? "its folder does not exist" : last_error();
  fail(name_, ": cannot write it: ", cause);
}

void OutputFile::write(std::string_view bytes) {
  if (!bytes.empty() && std::fwrite(bytes.data(), 1, bytes.size(), file_) != bytes.size()) fail_with_errno();
  if (bytes.size() > 1 << 20) platform::start_sync(file_);  // so that commit() has less to wait for
}

void OutputFile::overwrite_start(std::string_view bytes) {
  if (std::fseek(file_, 0, SEEK_SET) != 0) fail_with_errno();
  write(bytes);
}

void OutputFile::commit() {
  // Without the sync, a power cut could leave the new name on a file whose contents never reached the disk.
  if (!temporary_.empty() && !platform::sync_file(file_)) fail_with_errno();
  if (std::fclose(std::exchange(file_, nullptr)) != 0) fail_with_errno();
  if (temporary_.empty()) return;
  const std::lock_guard lock(unfinished().mutex);
  if (const std::error_code error = platform::replace_file(temporary_, destination_))
    fail(name_, ": cannot write it: ", error.message());
  temporary_.clear();
}

void write_bytes(const Path& path, std::string_view bytes) {
  const Phase phase("writing a file");
  OutputFile file(path);
  file.write(bytes);
  file.commit();
}

void abandon_output_files() {
  unfinished().mutex.lock();  // for good
  std::error_code ignored;
  for (const Path* path : unfinished().paths) std::filesystem::remove(*path, ignored);
}

Path resolved(const Path& path) {
  std::error_code unknown;
  const Path whole = std::filesystem::weakly_canonical(std::filesystem::absolute(path, unknown), unknown);
  return unknown ? path : whole;
}

void make_folder(const Path& folder) {
  std::error_code error;
  std::filesystem::create_directories(folder, error);
  if (error) fail(folder, ": cannot make this folder: ", error.message());
}

void check_writable(const Path& path) {
  if (platform::is_stream(path)) return;
  OutputFile trial(path);
  trial.write("\n");  // finds a full disk
}

}  // namespace vbc
