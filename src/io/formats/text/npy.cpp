// NumPy's .npy: a matrix of points.
#include "base/bytes/binary.hpp"
#include "base/bytes/text.hpp"
#include "formats/formats.hpp"

namespace vbc::io {
namespace {

constexpr std::string_view kMagic = "\x93NUMPY";

/// What follows a key in the header, which is a Python dictionary.
std::string_view value_of(std::string_view header, std::string_view key) {
  const size_t colon = header.find(':', header.find(key));
  if (colon == std::string_view::npos) fail("its header has no ", quote(key));
  return trim(header.substr(colon + 1));
}

std::vector<int64_t> read_shape(std::string_view value) {
  std::string numbers(value.substr(0, value.find(')')));
  std::ranges::replace_if(
      numbers, [](char letter) { return letter == '(' || letter == ',' || letter == 'L'; }, ' ');
  std::vector<int64_t> shape;
  TextReader reader(numbers);
  for (reader.next_line(); !reader.rest().empty();) shape.push_back(parse_integer(reader.word()).value_or(-1));
  return shape;
}

}  // namespace

NpyHeader read_npy_header(std::string_view bytes) {
  const size_t size = bytes.size();
  if (!bytes.starts_with(kMagic) || bytes.size() < 12) fail("this is not a .npy file, or it is cut short");
  const NumberType length_type{'u', bytes[6] == 1 ? size_t{2} : size_t{4}};
  const auto header_size = static_cast<size_t>(length_type.load(bytes.data() + 8));
  bytes.remove_prefix(8 + length_type.size);
  if (header_size > bytes.size()) fail("the file is cut short in its header");
  const std::string_view header = bytes.substr(0, header_size), description = value_of(header, "descr").substr(0, 5);
  bytes.remove_prefix(header_size);

  const std::string_view code =
      description.size() == 5 && description[0] == description[4] ? description.substr(2, 2) : "none";
  constexpr std::array<std::string_view, 10> kCodes{"f4", "f8", "i1", "i2", "i4", "i8", "u1", "u2", "u4", "u8"};
  if (std::ranges::count(kCodes, code) == 0) {
    fail("its type is ", quote(description), "; save the points as float32 or float64");
  }
  const std::string_view shape = value_of(header, "shape");
  return {size - bytes.size(),   {code[0], static_cast<size_t>(code[1] - '0')},
          description[1] == '>', value_of(header, "fortran_order").starts_with("True"),
          read_shape(shape),     quote(shape.substr(0, shape.find(')') + 1))};
}

MeshData read_npy(const Source& source) {
  auto [start, type, big_endian, by_column, shape, shape_text] = read_npy_header(source.content);
  const std::string_view bytes = source.content.substr(start);
  if (shape.size() == 1) shape.insert(shape.begin(), 1);  // a single point
  if (shape.size() != 2 || shape[0] < 0 || (shape[1] != 2 && shape[1] != 3)) {
    fail("its shape is ", shape_text, ", but points need (n, 2) or (n, 3)");
  }
  const auto rows = static_cast<size_t>(shape[0]), columns = static_cast<size_t>(shape[1]);
  if (rows > bytes.size() / (columns * type.size)) {
    fail("the file is cut short: its header claims ", rows, " points, but it holds ",
         bytes.size() / (columns * type.size));
  }
  check_vertex_count(rows);

  MeshData mesh;
  mesh.columns = static_cast<int>(columns);
  mesh.vertices.assign(rows, Vec3::Zero());
  for (size_t row = 0; row < rows; ++row) {
    for (size_t column = 0; column < columns; ++column) {
      const size_t index = by_column ? column * rows + row : row * columns + column;
      mesh.vertices[row].data()[column] = type.load(bytes.data() + index * type.size, big_endian);
    }
    if (!mesh.vertices[row].allFinite()) fail("point ", row + 1, " has a coordinate that is not finite");
  }
  return mesh;
}

std::string npy_header(size_t size, size_t rows, size_t columns, size_t depth) {
  constexpr size_t kNpyHeaderSize = 128;
  std::string header(kMagic);
  append_binary(header, uint16_t{1});  // version 1.0
  append_binary(header, static_cast<uint16_t>(kNpyHeaderSize - 10));
  header += text("{'descr': '<f", size, "', 'fortran_order': False, 'shape': (", rows, ", ", columns,
                 depth > 0 ? text(", ", depth) : "", "), }");
  header.resize(kNpyHeaderSize - 1, ' ');
  return header + '\n';
}

std::string write_npy(const MeshData& mesh) {
  const Points points = mesh.points();
  return npy_header(sizeof(double), points.rows(), points.cols()).append(bytes_of(points.data(), points.size()));
}

}  // namespace vbc::io
