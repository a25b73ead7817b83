// How costs grow with the cage and with the mesh.
#include <map>
#include <numbers>

#include "assets/mesh_file.hpp"
#include "base/geometry/mesh_edges.hpp"
#include "bench.hpp"
#include "device/devices.hpp"
#include "formats/mesh_data.hpp"
#include "pose/cage_solve.hpp"
#include "pose/stacked_poses.hpp"
#include "weights/cage/sampling.hpp"
#include "weights/simplices/enumeration.hpp"
#include "weights/simplices/selection.hpp"

namespace vbc::bench {
namespace {

/// The cage with its longest edges split, and bulged as its normals suggest, until it has `count` vertices.
Cage refined(const Cage& cage, size_t count) {
  io::MeshData mesh = io::polygon_mesh(cage.vertices(), cage.facets());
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
  return {to_points(vertices), to_faces(triangles, 3)};
}

/// Spread evenly over the unit sphere or, if `solid`, through the ball.
Points round_points(int count, bool solid = false) {
  kernels::Random random(1);
  Points points(count, 3);
  for (int index = 0; index < count; ++index) {
    const double height = 1 - 2 * (index + 0.5) / count, across = std::sqrt(1 - height * height),
                 angle = 2 * std::numbers::pi / std::numbers::phi * index;
    points.row(index) << across * std::cos(angle), across * std::sin(angle), height;
    if (solid) points.row(index) *= std::cbrt(random.uniform());
  }
  return points;
}

Cage convex_cage(int count) { return Cage::from_points(round_points(count)); }

/// `seconds_for(count)` times some work on a cage of that many vertices.
void add_cage_scaling(const std::string& name, const std::function<double(int)>& seconds_for) {
  add("scaling/" + name + "/5000_against_500_vertices", [=](benchmark::State& state) {
    while (state.KeepRunning()) {
      const double small = median({seconds_for(500), seconds_for(500), seconds_for(500)});
      state.counters["seconds"] = seconds_for(5000);
      state.counters["ratio"] = state.counters["seconds"] / small;
    }
  })->Iterations(1);
}

/// Points near a round cage's boundary, each with the weights of its nearest facet.
double cage_solve_seconds(int count) {
  const Cage cage = convex_cage(count);
  const CageData& data = cage.data();
  const std::vector<Vec3> points = data.box.to_unit(round_points(10 * count), "the points");
  std::vector<Eigen::Triplet<float>> entries;
  for (int row = 0; row < std::ssize(points); ++row) {
    const FacetPoint closest = data.domain.closest(points[row]);
    for (int k = 0; k < 3; ++k)
      entries.emplace_back(row, data.domain.facets()[closest.facet][k],
                           static_cast<float>(to_vector(closest.weights)[k]));
  }
  Weights weights(std::ssize(points), count);
  weights.setFromTriplets(entries.begin(), entries.end());
  const Points targets = to_points(points).array().square();
  return timed([&] {
    benchmark::DoNotOptimize(
        CageSolver(data, weights, CageSolver::Least::distance, 0).solve(targets, similar_cages(data, points, targets)));
  });
}

/// A round cage whose triangles do not meet, so that its inside comes from its winding number.
double soup_seconds(int count) {
  const Cage whole = convex_cage(count / 6);
  Points vertices(3 * whole.facets().rows(), 3);
  Faces triangles(whole.facets().rows(), 3);
  for (int row = 0; row < triangles.rows(); ++row) {
    const Points corners = whole.vertices()(whole.facets().row(row), Eigen::indexing::all);
    vertices.middleRows(3 * row, 3) = (0.95 * corners).rowwise() + 0.05 * corners.colwise().mean();
    triangles.row(row) << 3 * row, 3 * row + 1, 3 * row + 2;
  }
  return timed([&] { benchmark::DoNotOptimize(Cage(vertices, triangles)); });
}

void register_cage_scaling() {
  add_cage_scaling("delaunay", [](int count) { return timed([&] { benchmark::DoNotOptimize(convex_cage(count)); }); });
  add_cage_scaling("soup", soup_seconds);
  add_cage_scaling("sampled_simplices", [](int count) {
    const Cage cage = convex_cage(count);
    const Domain& domain = cage.data().domain;
    return timed([&] {
      benchmark::DoNotOptimize(sampled_interior_simplices(domain, *make_surveyor(domain, {Device::cpu}), 4, 0));
    });
  });
  add_cage_scaling("cage_solve", cage_solve_seconds);
  add_cage_scaling("bind_among_inner_vertices", [](int count) {
    const Model model = train(Cage::from_points(round_points(count, true)), {.preset = Preset::draft});
    const Points points = 0.7 * round_points(20'000, true);
    benchmark::DoNotOptimize(model.bind(points.topRows(1)));
    return timed([&] { benchmark::DoNotOptimize(model.bind(points)); });
  });
}

double preparation_seconds(benchmark::State& state, const Cage& cage) {
  return timed([&] {
    const Selection selection = select_simplices(cage.data().domain, *make_surveyor(cage.data().domain, {Device::cpu}),
                                                 Settings::preset(Preset::fast, 3).simplices, {}, 0);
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
  register_cage_scaling();
  add("scaling/bind_ten_times_the_points", [&](benchmark::State& state) {
    const Model model = train(subject.cage, {.steps = 0});
    benchmark::DoNotOptimize(model.bind(subject.cage.vertices()));  // the first use works out the nodes' weights
    const auto bind_seconds = [&](int count) {
      const CageData& cage = subject.cage.data();
      const Points points = cage.box.from_unit(centres_of(sample_interior(cage.domain, count, 0, 0, 0)));
      return timed([&] { benchmark::DoNotOptimize(model.bind(points)); });
    };
    while (state.KeepRunning()) state.counters["ratio"] = bind_seconds(50'000) / bind_seconds(5000);
  })->Iterations(1);
}

}  // namespace vbc::bench
