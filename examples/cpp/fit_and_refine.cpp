// Fits a cage and its coordinates to a coarse "simulation", and then moves a much finer mesh with them.
#include <iostream>
#include <vbc/io.hpp>
#include <vbc/vbc.hpp>

namespace {

/// A strip from (-1, -0.3) to (1, 0.3).
vbc::Mesh strip(int cells) {
  vbc::Mesh mesh{vbc::Points((cells + 1) * (cells + 1), 2), vbc::Faces(2 * cells * cells, 3)};
  for (int at = 0, face = 0; at < mesh.vertices.rows(); ++at) {
    const auto [row, column] = std::div(at, cells + 1);
    mesh.vertices.row(at) << 2.0 * column / cells - 1, 0.6 * row / cells - 0.3;
    if (row == cells || column == cells) continue;
    mesh.triangles.row(face++) << at, at + 1, at + cells + 2;
    mesh.triangles.row(face++) << at, at + cells + 2, at + cells + 1;
  }
  return mesh;
}

vbc::Points simulate(vbc::Points points) {
  points.col(1).array() += 0.1 * (4 * points.col(0).array()).sin();
  return points;
}

}  // namespace

int main() try {
  const vbc::Points corners{{-1.2, -0.4}, {-0.4, -0.5}, {0.4, -0.5}, {1.2, -0.4},
                            {1.2, 0.4},   {0.4, 0.5},   {-0.4, 0.5}, {-1.2, 0.4}};
  const vbc::Model model = vbc::train(vbc::Cage(corners, vbc::Faces{{0, 1, 2, 3, 4, 5, 6, 7}}), {.steps = 200});
  const vbc::Mesh coarse = strip(16), fine = strip(150);
  const vbc::FitResult result = vbc::fit(model, coarse.vertices, coarse.triangles, {simulate(coarse.vertices)});

  const vbc::Points moved = result.model.bind(fine.vertices).deform(result.poses[0]);
  const double error = (moved - simulate(fine.vertices)).rowwise().norm().mean();
  std::cout << "mean error: " << result.cage_only_error << " with the cage alone, " << result.final_error
            << " with fitted coordinates, " << error << " on the fine mesh\n";
  return error < result.cage_only_error / 2 ? 0 : 1;
} catch (const std::exception& error) {
  std::cerr << error.what() << '\n';
  return 1;
}
