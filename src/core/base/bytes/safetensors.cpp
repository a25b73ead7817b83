#include "base/bytes/safetensors.hpp"

#include <bit>

#include "base/bytes/json.hpp"
#include "base/bytes/text.hpp"

namespace vbc::io {
namespace {

constexpr uint64_t kFnvStart = 0xcbf29ce484222325ULL, kFnvPrime = 0x100000001b3ULL;
constexpr std::string_view kQuickChecksum = "words64:";

uint64_t fnv(std::string_view bytes, uint64_t hash = kFnvStart) {
  for (const char byte : bytes) hash = (hash ^ static_cast<uint8_t>(byte)) * kFnvPrime;
  return hash;
}

/// FNV-1a waits for a product after each byte. This takes a word at a time, in four chains that take turns.
uint64_t fnv_by_words(std::span<const std::string_view> parts, uint64_t hash) {
  std::array<uint64_t, 4> chains{kFnvStart, kFnvStart, kFnvStart, kFnvStart};
  for (const std::string_view part : parts) {
    auto [a, b, c, d] = chains;
    for (size_t at = 0; at + 8 <= part.size(); at += 8)
      std::tie(a, b, c, d) = std::tuple(b, c, d, std::rotl((a ^ load<uint64_t>(part.data() + at)) * kFnvPrime, 29));
    chains = {a, b, c, d};
  }
  return fnv(parts.back().substr(parts.back().size() / 8 * 8), fnv(bytes_of(chains.data(), chains.size()), hash));
}

/// Of the header (without this checksum, in compact form with sorted keys) and then the data.
std::string checksum(nlohmann::json header, std::string_view large, std::string_view data, bool is_quick) {
  if (header["__metadata__"].is_object()) header["__metadata__"].erase("checksum");
  const uint64_t hash = fnv(header.dump());
  return is_quick ? text(kQuickChecksum, std::hex, fnv_by_words(std::array{large, data}, hash))
                  : text("fnv1a64:", std::hex, fnv(data, hash));
}

/// All that comes before the data.
std::string signed_header(nlohmann::json header, std::string_view large, std::string_view data) {
  header["__metadata__"]["checksum"] = checksum(header, large, data, !large.empty());
  const size_t alignment = large.empty() ? 8 : 64;
  std::string description = header.dump(), output;
  description.resize((8 + description.size() + alignment - 1) / alignment * alignment - 8, ' ');
  append_binary(output, uint64_t{description.size()});
  return output.append(description);
}

}  // namespace

std::string signed_file(nlohmann::json header, std::string_view data) {
  return signed_header(std::move(header), {}, data).append(data);
}

TensorWriter::TensorWriter(const std::string& name, std::string_view bytes) : large_(bytes) {
  header_[name] = {{"dtype", "U8"}, {"shape", std::vector{bytes.size()}}, {"data_offsets", {0, bytes.size()}}};
}

void TensorWriter::finish(const std::function<void(std::string_view)>& write) const {
  write(signed_header(header_, large_, data_));
  write(large_);
  write(data_);
}

std::string TensorWriter::finish() const {
  std::string file = signed_header(header_, large_, data_);
  file.reserve(file.size() + large_.size() + data_.size());
  return std::move(file.append(large_).append(data_));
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
  if (get("checksum") != checksum(header_, {}, data_.substr(0, end), get("checksum").starts_with(kQuickChecksum)))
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
