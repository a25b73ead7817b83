#ifdef _WIN32
#include <fcntl.h>
#include <io.h>
#include <sys/stat.h>
#include <windows.h>

#include "base/platform/system.hpp"

namespace vbc::platform {

int core_count() { return static_cast<int>(::GetActiveProcessorCount(ALL_PROCESSOR_GROUPS)); }

void call_after_fork(void (* /*handler*/)()) {}

void* hold_own_module() {
  static const wchar_t kMarker = 0;
  HMODULE module = nullptr;
  return ::GetModuleHandleExW(GET_MODULE_HANDLE_EX_FLAG_FROM_ADDRESS, &kMarker, &module) != 0 ? module : nullptr;
}

void release_own_module(void* module) {
  if (module != nullptr) ::FreeLibrary(static_cast<HMODULE>(module));
}

std::FILE* open_file(const std::filesystem::path& path, Opening opening) {
  const bool reads = opening == Opening::to_read;
  const int flags = (reads ? _O_RDONLY : _O_WRONLY) | (opening == Opening::to_create ? _O_CREAT | _O_EXCL : 0);
  const int descriptor = ::_wopen(path.c_str(), flags | _O_BINARY | _O_NOINHERIT, _S_IREAD | _S_IWRITE);
  return descriptor < 0 ? nullptr : ::_fdopen(descriptor, reads ? "rb" : "wb");
}

bool sync_file(std::FILE* file) { return ::_commit(::_fileno(file)) == 0; }

void start_sync(std::FILE* /*file*/) {}

bool may_write(const std::filesystem::path& path) { return ::_waccess(path.c_str(), 2) == 0; }

bool is_stream(const std::filesystem::path& path) {
  return ::_wcsicmp(path.c_str(), L"nul") == 0 || path.native().starts_with(LR"(\\.\)");
}

std::error_code replace_file(const std::filesystem::path& source, const std::filesystem::path& destination) {
  // A virus scanner or an indexer may hold the old file open for a moment.
  for (int trial = 1;; ++trial) {
    if (::MoveFileExW(source.c_str(), destination.c_str(), MOVEFILE_REPLACE_EXISTING | MOVEFILE_WRITE_THROUGH) != 0)
      return {};
    const DWORD cause = ::GetLastError();
    if (trial == 10 || (cause != ERROR_ACCESS_DENIED && cause != ERROR_SHARING_VIOLATION))
      return {static_cast<int>(cause), std::system_category()};
    ::Sleep(50);
  }
}

}  // namespace vbc::platform
#endif
