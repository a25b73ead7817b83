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
  // The library's own callback would take time with the square of an array's length.
  struct DepthLimit : nlohmann::json_sax<nlohmann::json> {
    bool enter() {
      if (++depth > 64) fail("invalid JSON: it is nested too deeply");
      return true;
    }
    bool start_object(size_t /*count*/) override { return enter(); }
    bool start_array(size_t /*count*/) override { return enter(); }
    bool end_object() override { return --depth >= 0; }
    bool end_array() override { return --depth >= 0; }
    bool null() override { return true; }
    bool boolean(bool /*value*/) override { return true; }
    bool number_integer(number_integer_t /*value*/) override { return true; }
    bool number_unsigned(number_unsigned_t /*value*/) override { return true; }
    bool number_float(number_float_t /*value*/, const string_t& /*spelling*/) override { return true; }
    bool string(string_t& /*value*/) override { return true; }
    bool binary(binary_t& /*value*/) override { return true; }
    bool key(string_t& /*name*/) override { return true; }
    bool parse_error(size_t /*at*/, const std::string& /*token*/, const nlohmann::json::exception& /*error*/) override {
      return false;
    }
    int depth = 0;
  } limit;
  return with_json_errors([&] {
    nlohmann::json::sax_parse(content, &limit, nlohmann::json::input_format_t::json, true, true);
    return nlohmann::json::parse(content, nullptr, true, true);
  });
}

}  // namespace vbc::io
