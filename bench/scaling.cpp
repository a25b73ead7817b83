// How costs grow with the cage and with the mesh.
#include <map>
#include <numbers>

#include "bench.hpp"
#include "cage/sampling.hpp"
#include "io/mesh_data.hpp"
#include "io/mesh_file.hpp"
#include "simplices/selection.hpp"
#include "train/posing.hpp"

namespace vbc::bench {
namespace {

/// The cage with its longest edges split, and bulged as its normals suggest, until it has `count` vertices.
Cage refined(const Cage& cage, size_t count) {
  io::MeshData mesh = io::cage_mesh(cage, cage.vertices());
  std::vector<Vec3> normals = io::surface_normals(mesh, mesh.vertices), &vertices = mesh.vertices;
  std::vector<Facet> triangles = mesh.triangles();
  while (vertices.size() < count) {
    const auto [start, end] = std::ranges::max(unique_edges(to_faces(triangles, 3)), {}, [&](const auto& edge) {
      return (vertices[edge.first] - vertices[edge.second]).norm();
    });
    const Vec3 edge = vertices[end] - vertices[start], first = normals[start].normalized(),
               second = normals[end].normalized();
    const auto middle = static_cast<int>(vertices.size());
    vertices.push_back(Vec3(vertices[start] + edge / 2 + (edge.dot(second) * second - edge.dot(first) * first) / 16));
    normals.emplace_back(first + second);
    for (size_t index = triangles.size(); index-- > 0;) {
      if (std::ranges::count(triangles[index], start) + std::ranges::count(triangles[index], end) < 2) continue;
      triangles.push_back(triangles[index]);
      std::ranges::replace(triangles[index], start, middle);
      std::ranges::replace(triangles.back(), end, middle);
    }
  }
  return {io::to_points(vertices), to_faces(triangles, 3)};
}

Cage convex_cage(int count) {
  Points points(count, 3);
  for (int index = 0; index < count; ++index) {
    const double height = 1 - 2 * (index + 0.5) / count, across = std::sqrt(1 - height * height),
                 angle = 2 * std::numbers::pi / std::numbers::phi * index;
    points.row(index) << across * std::cos(angle), across * std::sin(angle), height;
  }
  return Cage::from_points(points);
}

double preparation_seconds(benchmark::State& state, const Cage& cage) {
  return timed([&] {
    const Selection selection = select_simplices(cage.data().domain, {}, {}, 0);
    state.counters["candidates"] = static_cast<double>(selection.candidate_count);
    state.counters["used"] = static_cast<double>(selection.simplices.size());
  });
}

}  // namespace

void register_scaling(const Subject& subject) {
  if (subject.cage.dimension() == 3) {
    add("scaling/prepare_1200_against_120_vertices", [&](benchmark::State& state) {
      const Cage small = refined(subject.cage, 120), large = refined(subject.cage, 1200);
      while (state.KeepRunning()) {
        const double base = preparation_seconds(state, small);
        state.counters["ratio"] = preparation_seconds(state, large) / base;
      }
    })->Iterations(1);
  }
  add("scaling/prepare_convex_500_vertices", [](benchmark::State& state) {
    const Cage cage = convex_cage(500);
    while (state.KeepRunning()) preparation_seconds(state, cage);
  })->Iterations(1);
  add("scaling/bind_ten_times_the_points", [&](benchmark::State& state) {
    const Model model = train(subject.cage, {.steps = 0});
    const auto bind_seconds = [&](int count) {
      const CageData& cage = subject.cage.data();
      const Points points = cage.box.from_unit(centres_of(sample_interior(cage.domain, count, 0, 0, 0)));
      return timed([&] { benchmark::DoNotOptimize(model.bind(points)); });
    };
    while (state.KeepRunning()) state.counters["ratio"] = bind_seconds(50'000) / bind_seconds(5000);
  })->Iterations(1);
}

}  // namespace vbc::bench
