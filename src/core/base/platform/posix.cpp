#ifndef _WIN32
#include <dlfcn.h>
#include <fcntl.h>
#include <pthread.h>
#include <sched.h>
#include <unistd.h>

#include <algorithm>
#include <thread>

#include "base/platform/system.hpp"

namespace vbc::platform {

int core_count() {
#ifdef __linux__
  if (cpu_set_t allowed; ::sched_getaffinity(0, sizeof allowed, &allowed) == 0) return CPU_COUNT(&allowed);
#endif
  return std::max(static_cast<int>(std::thread::hardware_concurrency()), 1);
}

void call_after_fork(void (*handler)()) { ::pthread_atfork(nullptr, nullptr, handler); }

void* hold_own_module() {
  static const char kMarker = 0;
  Dl_info own{};
  return ::dladdr(&kMarker, &own) == 0 ? nullptr : ::dlopen(own.dli_fname, RTLD_LAZY | RTLD_NOLOAD);
}

void release_own_module(void* module) {
  if (module != nullptr) ::dlclose(module);
}

std::FILE* open_file(const std::filesystem::path& path, Opening opening) {
  const bool reads = opening == Opening::to_read;
  const int flags = (reads ? O_RDONLY : O_WRONLY) | (opening == Opening::to_create ? O_CREAT | O_EXCL : 0);
  const int descriptor = ::open(path.c_str(), flags | O_CLOEXEC, 0666);
  return descriptor < 0 ? nullptr : ::fdopen(descriptor, reads ? "rb" : "wb");
}

bool sync_file(std::FILE* file) { return ::fsync(::fileno(file)) == 0; }

void start_sync([[maybe_unused]] std::FILE* file) {
#ifdef __linux__
  ::sync_file_range(::fileno(file), 0, 0, SYNC_FILE_RANGE_WRITE);
#endif
}

bool may_write(const std::filesystem::path& path) { return ::access(path.c_str(), W_OK) == 0; }

bool is_stream(const std::filesystem::path& path) {
  std::error_code ignored;
  return std::filesystem::is_other(path, ignored);
}

std::error_code replace_file(const std::filesystem::path& source, const std::filesystem::path& destination) {
  std::error_code error;
  std::filesystem::rename(source, destination, error);
  return error;
}

}  // namespace vbc::platform
#endif
