#include "formats/volumes/mixed_reader.hpp"

namespace vbc::io {
namespace {

constexpr std::string_view kWhiteSpace = " \t\r\n";

}  // namespace

std::string_view MixedReader::line() {
  const std::string_view found = unread_.substr(0, unread_.find_first_of("\r\n"));
  unread_.remove_prefix(found.size());
  unread_.remove_prefix(unread_.starts_with("\r\n") ? 2 : std::min<size_t>(unread_.size(), 1));
  return trim(found);
}

TextReader MixedReader::words() {
  unread_.remove_prefix(std::min(unread_.find_first_not_of(kWhiteSpace), unread_.size()));
  TextReader reader(line());
  reader.next_line();
  return reader;
}

void MixedReader::skip_past(std::string_view marker) {
  const size_t at = unread_.find(marker);
  if (at == std::string_view::npos) fail("the file is cut short: it has no ", quote(marker));
  unread_.remove_prefix(at);
  line();
}

std::string_view MixedReader::next(NumberType type) {
  if (!binary_) unread_.remove_prefix(std::min(unread_.find_first_not_of(kWhiteSpace), unread_.size()));
  const std::string_view bytes = unread_.substr(0, binary_ ? type.size : unread_.find_first_of(kWhiteSpace));
  if (bytes.size() < (binary_ ? type.size : 1)) fail("the file is cut short");
  unread_.remove_prefix(bytes.size());
  return bytes;
}

double MixedReader::value(NumberType type, std::string_view bytes) const {
  const std::optional<double> number = binary_ ? type.load(bytes.data(), big_endian_) : parse_number(bytes);
  if (!number) fail(quote(bytes), " is not a number");
  return *number;
}

int64_t MixedReader::integer(NumberType type) {
  const double number = value(type, next(type));
  if (!(std::abs(number) < 9e15)) fail(number, " is out of range for a count or an index");
  return static_cast<int64_t>(number);
}

size_t MixedReader::checked_count(int64_t count, int64_t numbers_each) const {
  if (count < 0 || numbers_each < 0 || count > std::ssize(unread_) / std::max<int64_t>(numbers_each, 1))
    fail("the file is cut short: it claims ", count, " items, but only ", unread_.size(), " bytes follow");
  return count;
}

Vec3 MixedReader::read_vector(NumberType type) {
  has_whole_points_ |= type.kind != 'f';
  Vec3 vector;
  for (double& coordinate : vector) coordinate = value(type, coordinates_.emplace_back(next(type)));
  return vector;
}

void MixedReader::read_point(NumberType type, MeshData& mesh) {
  mesh.is_single = type.size == 4;
  mesh.vertices.push_back(read_vector(type));
  if (!mesh.vertices.back().allFinite()) fail("point ", mesh.vertices.size(), " has a coordinate that is not finite");
  check_vertex_count(mesh.vertices.size());
}

std::string MixedReader::with_points(std::string_view content, const std::vector<Vec3>& points) const {
  if (has_whole_points_) fail("its coordinates are whole numbers, which cannot hold the result; write another format");
  Splicer splicer(content);
  for (size_t at = 0; at < 3 * points.size(); ++at) {
    std::string& output = splicer.replace(coordinates_[at]);
    const double coordinate = points[at / 3][static_cast<int>(at % 3)];
    if (!binary_)
      append_exactly(output, coordinate);
    else if (coordinates_[at].size() == 4)
      append_binary(output, static_cast<float>(coordinate), big_endian_);
    else
      append_binary(output, coordinate, big_endian_);
  }
  return splicer.finish();
}

}  // namespace vbc::io
