#include <fstream>

#include "base/bytes/binary.hpp"
#include "vbc/storage.hpp"

namespace vbc {

StoredKind stored_kind(const std::filesystem::path& path) {
  if (std::error_code unknown; !std::filesystem::is_regular_file(path, unknown)) return StoredKind::other;
  // Both start with the length of their JSON header, in eight bytes.
  std::string start(1 << 16, ' ');
  std::ifstream(path, std::ios::binary).read(start.data(), std::ssize(start));
  if (start[8] != '{' || io::load<uint64_t>(start.data()) > UINT32_MAX) return StoredKind::other;
  const std::string_view header = std::string_view(start).substr(8, io::load<uint64_t>(start.data()));
  return header.find("\"vbc-binding\"") != std::string_view::npos ? StoredKind::binding : StoredKind::model;
}

}  // namespace vbc
