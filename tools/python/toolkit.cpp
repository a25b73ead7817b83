// The part of vbc._native that is vbc::toolkit.
#include "native.hpp"
#include "vbc/animate.hpp"
#include "vbc/compare.hpp"
#include "vbc/picture.hpp"

namespace vbc {

void bind_toolkit(nb::module_& module) {
  using Pixels = Eigen::Matrix<float, Eigen::Dynamic, Eigen::Dynamic, Eigen::RowMajor>;  // height × 4·width
  module.def(
      "inbetween",
      [](const Model& model, const std::vector<Points>& keys, const std::vector<double>& times) {
        const Inbetweens cages(model.cage(), keys);
        std::vector<Points> poses;
        for (const double time : times) {
          check_cancelled();
          poses.push_back(cages.at(time));
        }
        return poses;
      },
      LongCall());
  module.def(
      "warp",
      [](const Model& model, const Pixels& pixels, const Points& pose, int placement, bool crop, bool expand,
         int threads) {
        const Picture picture(static_cast<int>(pixels.cols() / 4), static_cast<int>(pixels.rows()),
                              std::span(pixels.data(), pixels.size()));
        const WarpOptions options{static_cast<Placement>(placement), !crop, expand, {.compute = {.threads = threads}}};
        const Picture warped = warp(model, picture, pose, options).picture;
        return Pixels(Pixels::Map(warped.rgba().data(), warped.height(), Eigen::Index{4} * warped.width()));
      },
      LongCall());
  module.def(
      "compare",
      [](const Model& model, const Points& vertices, const Faces& triangles, const Points& pose, int samples,
         bool baselines, int threads) {
        CompareOptions options{
            .samples = samples, .baselines = baselines, .pose = pose, .compute = {.threads = threads}};
        if (vertices.rows() > 0) options.mesh = {vertices, triangles};
        const Comparison comparison = compare_coordinates(model, options);
        std::vector<std::tuple<std::string, std::string, double>> rows;
        for (const auto& [method, figures] : comparison.methods) {
          for (const auto& [figure, value] : figures) rows.emplace_back(method, figure, value);
        }
        return std::pair(rows, comparison.warnings);
      },
      LongCall());
}

}  // namespace vbc
