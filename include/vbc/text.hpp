// Messages and numbers as text, the same in every locale. Text is UTF-8 on every system.
#pragma once

#include <filesystem>
#include <optional>
#include <sstream>
#include <string>
#include <string_view>

#include "vbc/types.hpp"

namespace vbc {

inline std::filesystem::path to_path(std::string_view name) { return std::u8string(name.begin(), name.end()); }

/// The parts one after the other, as a stream prints them. A path gets no quotes.
template <class... Parts>
std::string text(const Parts&... parts) {
  std::ostringstream stream;
  stream.imbue(std::locale::classic());
  const auto add = [&]<class Part>(const Part& part) {
    if constexpr (std::is_same_v<Part, std::filesystem::path>) {
      stream << reinterpret_cast<const char*>(part.u8string().c_str());
    } else {
      stream << part;
    }
  };
  (add(parts), ...);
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

/// A word of the user's in quotes, made short and printable for a message.
VBC_API std::string quote(std::string_view word);

/// Also reads a plus sign, a typographic minus, and a decimal comma.
VBC_API std::optional<double> parse_number(std::string_view word);
VBC_API std::optional<int64_t> parse_integer(std::string_view word);

}  // namespace vbc
