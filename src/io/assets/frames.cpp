// The frames of a mesh, from caches and from other meshes.
#include <fstream>
#include <utility>

#include "assets/mesh_file.hpp"
#include "base/geometry/mesh_edges.hpp"
#include "formats/cache.hpp"
#include "vbc/asset.hpp"

namespace vbc {
namespace {

/// An exporter may cut the polygons in another way, and the ends of each new edge then still have a neighbour in
/// common. Where they have none, it has renumbered the vertices.
void check_order(const std::vector<std::pair<int, int>>& spokes, Eigen::Index triangle_count,
                 const io::MeshData& target) {
  const auto around = [&](int vertex) {
    return std::ranges::equal_range(spokes, vertex, {}, &std::pair<int, int>::first);
  };
  const auto are_joined = [&](int start, int end) {
    return std::ranges::count(around(start), end, &std::pair<int, int>::second) > 0;
  };
  size_t far = 0;
  for (size_t index = 0; index < target.polygon_count() && triangle_count > 0; ++index) {
    const std::span<const int> polygon = target.polygon(index);
    for (size_t k = 0; k < polygon.size() && polygon.size() > 2; ++k) {
      const int start = polygon[k], end = polygon[(k + 1) % polygon.size()];
      far += start == end || are_joined(start, end) ||
                     std::ranges::any_of(around(start), [&](auto spoke) { return are_joined(spoke.second, end); })
                 ? 0
                 : 1;
    }
  }
  // Another cut of one large polygon leaves a few.
  if (far > 3 + target.corners.size() / 5000)
    fail("its faces are not the mesh's, so its vertices are in another order; export it with their order kept");
}

}  // namespace

int count_frames(const Path& path) {
  std::error_code unknown;
  if (!std::filesystem::is_regular_file(path, unknown)) return 1;  // a pipe is read only once
  std::string start(1 << 16, '\0');
  start.resize(std::ifstream(path, std::ios::binary).read(start.data(), std::ssize(start)).gcount());
  return about_file(path, [&] {
    const std::optional<io::CacheLayout> cache = io::cache_layout(extension_of(path), start);
    if (cache) cache->check_size(std::filesystem::file_size(path, unknown));
    return cache ? static_cast<int>(cache->frames) : 1;
  });
}

Sequence read_frames(const std::vector<Path>& paths, const Mesh& mesh, int threads) {
  const std::vector<std::pair<int, int>> spokes = sorted_spokes(mesh.triangles);
  std::vector<std::function<Points()>> frames;
  double fps = 0;
  for (const Path& path : paths) {
    const auto bytes = std::make_shared<std::string>(about_file(path, [&] { return read_bytes(path); }));
    const auto check_count = [&](size_t count, const char* owner) {
      if (std::cmp_not_equal(count, mesh.vertices.rows()))
        fail(owner, counted(count, "vertex", "vertices"), ", but the mesh has ", mesh.vertices.rows());
    };
    if (const auto cache = about_file(path, [&] { return io::cache_layout(extension_of(path), *bytes); })) {
      about_file(path, [&] {
        check_count(cache->vertices, "each frame has ");
        cache->check_size(bytes->size());
        for (size_t index = 0; index < cache->frames; ++index) {
          std::ignore = cache->frame(*bytes, index);
          frames.emplace_back([bytes, cache, index] { return cache->frame(*bytes, index); });
        }
      });
      fps = cache->fps;
      continue;
    }
    const io::MeshFile file(path, std::move(*bytes), threads);
    about_file(path, [&] {
      check_count(file.data().vertices.size(), "the target has ");
      check_order(spokes, mesh.triangles.rows(), file.data());
    });
    frames.emplace_back([points = file.data().points()] { return points; });
  }
  const auto count = static_cast<int>(frames.size());
  Sequence sequence(count, [all = std::make_shared<const decltype(frames)>(std::move(frames))](int index) {
    return all->at(index)();
  });
  sequence.fps = fps;
  return sequence;
}

}  // namespace vbc
