// All that the libraries ask of the operating system beyond the standard library. posix.cpp and windows.cpp answer.
#pragma once

#include <cstdio>
#include <filesystem>

namespace vbc::platform {

/// The cores that this process may use.
int core_count();

/// Has `handler` called in the child after each fork, where there is such a thing.
void call_after_fork(void (*handler)());

/// Keeps the shared library that has this code loaded, until it is released. Null if there is none.
void* hold_own_module();
void release_own_module(void* module);

enum class Opening { to_read, to_write, to_create };

// These three set errno if they fail. `to_create` fails if the file exists, and `to_write` if it does not.
std::FILE* open_file(const std::filesystem::path& path, Opening opening);
/// Waits until what was written is on the disk.
bool sync_file(std::FILE* file);
bool may_write(const std::filesystem::path& path);

/// Asks for what was written so far to go to the disk, without waiting for it.
void start_sync(std::FILE* file);

/// Whether the path names a pipe or a device, which is written in place.
bool is_stream(const std::filesystem::path& path);

/// Puts one file in another's place, in one step.
std::error_code replace_file(const std::filesystem::path& source, const std::filesystem::path& destination);

}  // namespace vbc::platform
