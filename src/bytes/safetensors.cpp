#include "bytes/safetensors.hpp"

#include "bytes/json.hpp"
#include "bytes/text.hpp"

namespace vbc::io {
namespace {

/// 64-bit FNV-1a of the header (without this checksum, in compact form with sorted keys) and then the data.
std::string checksum(nlohmann::json header, std::string_view data) {
  if (header["__metadata__"].is_object()) header["__metadata__"].erase("checksum");
  uint64_t hash = 0xcbf29ce484222325ULL;
  const std::string description = header.dump();
  for (const std::string_view part : {std::string_view(description), data}) {
    for (const char byte : part) hash = (hash ^ static_cast<uint8_t>(byte)) * 0x100000001b3ULL;
  }
  return text("fnv1a64:", std::hex, hash);
}

}  // namespace

std::string signed_file(nlohmann::json header, std::string_view data) {
  header["__metadata__"]["checksum"] = checksum(header, data);
  std::string description = header.dump(), output;
  description.resize((description.size() + 7) / 8 * 8, ' ');
  append_binary(output, uint64_t{description.size()});
  return output.append(description).append(data);
}

TensorReader::TensorReader(std::string_view bytes, std::string kind) : kind_(std::move(kind)) {
  if (bytes.size() < 9 || bytes[8] != '{') fail("this is not a vbc ", kind_, " file");
  const auto size = load<uint64_t>(bytes.data());
  if (size > bytes.size() - 8) fail("the ", kind_, " file is cut short");
  try {
    header_ = parse_json(bytes.substr(8, size));
  } catch (const Error&) {
    fail("the ", kind_, " file is damaged: its header is not valid JSON");
  }
  data_ = bytes.substr(8 + size);
}

std::string TensorReader::get(const std::string& key) const {
  const auto metadata = header_.find("__metadata__");
  return metadata != header_.end() && metadata->contains(key) && metadata->at(key).is_string()
             ? metadata->at(key).get<std::string>()
             : "";
}

int TensorReader::check_format(const std::string& format, int newest) const {
  if (get("format") != format && get("format").starts_with("vbc"))
    fail("this is a vbc ", get("format") == "vbc" ? "model" : "binding", ", where a ", kind_, " is needed");
  if (get("format") != format) fail("this is not a vbc ", kind_, " file, or its header is damaged");
  const int64_t found = parse_integer(get("format_version")).value_or(0);
  if (found > newest) {
    fail("the ", kind_, " has format version ", found, ", and this vbc reads up to version ", newest,
         "; it needs a newer vbc");
  }
  if (found < 1) fail("the ", kind_, " file is damaged: it has no format version");
  return static_cast<int>(found);
}

void TensorReader::verify() const {
  size_t end = 0;  // an engine's archive may pad the file beyond it
  for (const auto& entry : header_) {
    if (entry.contains("data_offsets")) end = std::max(end, whole_number(entry["data_offsets"].at(1)));
  }
  if (end > data_.size()) fail("the ", kind_, " file is cut short");
  if (get("checksum") != checksum(header_, data_.substr(0, end)))
    fail("the ", kind_, " file is damaged or was altered: its checksum does not match");
}

std::pair<std::string_view, int> TensorReader::locate(const std::string& name, const char* type, size_t size) const {
  if (!has(name)) fail("the ", kind_, " file lacks the tensor '", name, "'");
  const nlohmann::json& entry = header_[name];
  std::vector<uint64_t> shape(entry.at("shape").size());
  for (size_t axis = 0; axis < shape.size(); ++axis) shape[axis] = whole_number(entry["shape"].at(axis));
  const uint64_t start = whole_number(entry.at("data_offsets").at(0)), end = whole_number(entry["data_offsets"].at(1));
  const uint64_t columns = shape.size() == 2 ? shape[1] : 1;
  if (entry.at("dtype") != type || shape.empty() || shape.size() > 2 || columns < 1 || columns > 24 || start > end ||
      end > data_.size() || shape[0] > data_.size() || shape[0] * columns * size != end - start) {
    fail("the tensor '", name, "' has the wrong type, shape or place");
  }
  return {data_.substr(start, end - start), static_cast<int>(columns)};
}

}  // namespace vbc::io
