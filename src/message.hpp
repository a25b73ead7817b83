#pragma once

#include <sstream>
#include <string>

#include "vbc/types.hpp"

namespace vbc {

template <class... Parts>
std::string text(const Parts&... parts) {
  std::ostringstream stream;
  stream.imbue(std::locale::classic());
  (stream << ... << parts);
  return stream.str();
}

template <class... Parts>
[[noreturn]] void fail(const Parts&... parts) {
  throw Error(text(parts...));
}

/// "1 vertex", "2 vertices"
inline std::string counted(size_t count, const char* one, const char* many) {
  return text(count, " ", count == 1 ? one : many);
}

}  // namespace vbc
