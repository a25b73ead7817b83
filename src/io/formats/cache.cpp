#include "formats/cache.hpp"

namespace vbc::io {
namespace {

constexpr NumberType kCacheFloat{'f', 4};

size_t checked_count(int64_t count, size_t most, const char* what) {
  if (count < 1) fail("its header gives it ", count, " ", what);
  if (static_cast<size_t>(count) > most) fail("it has ", count, " ", what, ", and the limit is ", most);
  return count;
}
size_t checked_frames(int64_t count) { return checked_count(count, kMaxCacheFrames, "frames"); }
size_t checked_vertices(int64_t count) { return checked_count(count, kMaxMeshVertices, "vertices"); }

/// A mark, a version, the vertices, the first frame, the scene's frames for each sample, and the samples.
CacheLayout pc2_layout(std::string_view bytes) {
  constexpr size_t kHeaderSize = 32;
  if (bytes.size() < kHeaderSize || !bytes.starts_with("POINTCACHE2"))
    fail("this is not a PC2 file, or it is cut short");
  return {kHeaderSize,
          checked_frames(load<int32_t>(&bytes[28])),
          checked_vertices(load<int32_t>(&bytes[16])),
          3,
          kCacheFloat,
          false,
          false,
          0};
}

/// The frames, the vertices, and each frame's time in seconds, with the most significant bytes first.
CacheLayout mdd_layout(std::string_view bytes) {
  if (bytes.size() < 16) fail("this is not an MDD file, or it is cut short");
  const size_t frames = checked_frames(load<int32_t>(bytes.data(), true));
  const double step = frames > 1 ? load<float>(&bytes[12], true) - load<float>(&bytes[8], true) : 0;
  return {8 + 4 * frames,
          frames,
          checked_vertices(load<int32_t>(&bytes[4], true)),
          3,
          kCacheFloat,
          true,
          false,
          step > 1e-4 ? 1 / step : 0};
}

}  // namespace

std::optional<CacheLayout> cache_layout(std::string_view extension, std::string_view bytes) {
  if (extension == ".pc2") return pc2_layout(bytes);
  if (extension == ".mdd") return mdd_layout(bytes);
  if (extension != ".npy") return std::nullopt;
  const auto [start, type, big_endian, by_column, shape, shape_text] = read_npy_header(bytes);
  if (shape.size() < 3) return std::nullopt;
  if (shape.size() > 3 || (shape[2] != 2 && shape[2] != 3))
    fail("its shape is ", shape_text, ", but a cache needs (frames, vertices, 3)");
  return CacheLayout{start,
                     checked_frames(shape[0]),
                     checked_vertices(shape[1]),
                     static_cast<size_t>(shape[2]),
                     type,
                     big_endian,
                     by_column,
                     0};
}

void CacheLayout::check_size(size_t bytes) const {
  const size_t held = (bytes - std::min(bytes, start)) / (vertices * columns * type.size);
  if (held < frames) fail("the file is cut short in frame ", held + 1, " of ", frames);
}

Points CacheLayout::frame(std::string_view bytes, size_t index) const {
  Points points(vertices, columns);
  for (size_t row = 0; row < vertices; ++row) {
    for (size_t column = 0; column < columns; ++column) {
      const size_t at =
          by_column ? (column * vertices + row) * frames + index : (index * vertices + row) * columns + column;
      const double value = points.data()[row * columns + column] =
          type.load(&bytes[start + at * type.size], big_endian);
      if (!std::isfinite(value))
        fail("in frame ", index + 1, ", vertex ", row + 1, " has a coordinate that is not finite");
    }
  }
  return points;
}

}  // namespace vbc::io
