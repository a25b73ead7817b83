#pragma once

#include <cmath>
#include <nlohmann/json.hpp>

#include "vbc/text.hpp"

namespace vbc::io {

/// Runs `work`, and turns the JSON library's exceptions into Errors.
template <class Work>
auto with_json_errors(const Work& work) {
  try {
    return work();
  } catch (const nlohmann::json::exception& error) {
    const std::string_view message = error.what();
    fail("invalid JSON: ", message.substr(message.find(']') + 2, 200));  // without the library's own code
  }
}

/// An index, a count or an offset. The library's own conversion is undefined for a number that does not fit.
inline size_t whole_number(const nlohmann::json& value) {
  const double number = value.is_number() ? value.get<double>() : -1;
  if (!(number >= 0 && number <= 0x1p53) || number != std::floor(number))
    fail("invalid JSON: ", value.is_number() ? value.dump() : value.type_name(), " is not an index or a count");
  return static_cast<size_t>(number);
}

/// The same for a member that may be absent.
inline size_t whole_number(const nlohmann::json& object, const char* key, size_t fallback) {
  return object.contains(key) ? whole_number(object[key]) : fallback;
}

/// Allows comments. Nesting is limited, because copying and printing a document recurse.
inline nlohmann::json parse_json(std::string_view content) {
  const auto limit_depth = [](int depth, nlohmann::json::parse_event_t /*event*/, nlohmann::json& /*value*/) {
    if (depth > 64) fail("invalid JSON: it is nested too deeply");
    return true;
  };
  return with_json_errors([&] { return nlohmann::json::parse(content, limit_depth, true, true); });
}

}  // namespace vbc::io
