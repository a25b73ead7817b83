// Settings as JSON: {"network": {"width": 64}}, or with the dotted name, {"network.width": 64}.
#include <algorithm>
#include <numeric>

#include "base/bytes/json.hpp"
#include "base/bytes/text.hpp"
#include "base/settings/table.hpp"
#include "vbc/storage.hpp"

namespace vbc {
namespace {

using nlohmann::json;

size_t edit_distance(std::string_view from, std::string_view to) {
  std::vector<size_t> row(to.size() + 1);
  std::iota(row.begin(), row.end(), 0);
  for (const char letter : from) {
    size_t diagonal = row[0]++;
    for (size_t at = 1; at <= to.size(); ++at) {
      diagonal =
          std::exchange(row[at], std::min({row[at] + 1, row[at - 1] + 1, diagonal + (letter == to[at - 1] ? 0 : 1)}));
    }
  }
  return row.back();
}

/// Compares whole names and last parts, which also finds a key that is in the wrong section.
std::string nearest_name(const std::string& key) {
  const auto last_part = [](std::string_view name) { return name.substr(name.rfind('.') + 1); };
  std::tuple<size_t, size_t, std::string> best{std::string::npos, 0, ""};
  const Settings any;
  for_each_setting(any, [&](const char* name, const auto&... /*value_and_range*/) {
    best = std::min(best, {edit_distance(last_part(key), last_part(name)), edit_distance(key, name), name});
  });
  return std::get<2>(best);
}

struct Reader {
  const std::string& key;
  const json& given;
  bool found = false;

  template <class Number>
  void operator()(const char* name, Number& value, Number least, Number most) {
    if (!matches(name)) return;
    if (!given.is_number()) refuse("a number");
    const auto number = given.get<double>();
    if (std::is_integral_v<Number> && number != std::floor(number)) refuse("a whole number");
    if (!(number >= least && number <= most)) refuse(text("from ", least, " to ", most));
    value = static_cast<Number>(number);
  }
  template <class Choice, class Names>
  void operator()(const char* name, Choice& value, const Names& names) {
    if (!matches(name)) return;
    const auto chosen = std::ranges::find(names, given.is_string() ? given.get<std::string>() : "");
    if (chosen == names.end()) refuse(text("one of ", json(names).dump()));
    value = static_cast<Choice>(chosen - names.begin());
  }
  void operator()(const char* name, bool& value) {
    if (!matches(name)) return;
    if (!given.is_boolean()) refuse("true or false");
    value = given.get<bool>();
  }

  bool matches(const char* name) {
    found |= key == name;
    return key == name;
  }
  [[noreturn]] void refuse(const std::string& wanted) const {
    fail(key, " must be ", wanted, ", not ", quote(given.dump()));
  }
};

void read_object(const json& object, const std::string& prefix, Settings& settings) {
  for (const auto& [name, value] : object.items()) {
    const std::string key = prefix + name;
    Reader reader{key, value};
    for_each_setting(settings, reader);
    if (reader.found) continue;
    if (!value.is_object()) fail("there is no setting ", quote(key), "; did you mean '", nearest_name(key), "'?");
    read_object(value, key + ".", settings);
  }
}

}  // namespace

Settings settings_from_json(std::string_view content, const Settings& base) {
  const json document = io::parse_json(io::decode_text(std::string(content)));
  if (!document.is_object()) fail("the settings must be a JSON object, such as {\"optimizer\": {\"steps\": 500}}");
  Settings settings = base;
  read_object(document, "", settings);
  settings.validate();
  return settings;
}

std::string settings_to_json(const Settings& settings) {
  nlohmann::ordered_json document;
  for_each_setting(settings, [&](std::string_view name, auto value, const auto&... range) {
    auto& entry = document[std::string(name.substr(0, name.find('.')))][std::string(name.substr(name.find('.') + 1))];
    if constexpr (std::is_enum_v<decltype(value)>) {
      entry = (range.at(static_cast<size_t>(value)), ...);
    } else {
      entry = value;
    }
  });
  return document.dump();
}

}  // namespace vbc
