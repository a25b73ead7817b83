// A model's figures beside those of mean value, harmonic and Green coordinates. This is part of vbc::toolkit.
#pragma once

#include <optional>

#include "vbc/io.hpp"

namespace vbc {

struct CompareOptions {
  int samples = 10000;    ///< Interior points that the energies average over.
  double margin = 0.005;  ///< Their least distance from the boundary, as a share of the cage's size.
  bool baselines = true;  ///< Else only the model is measured.
  bool raw = false;       ///< As in WeightOptions.
  /// With these two, the mesh's deformation is measured as well.
  std::optional<Mesh> mesh = {};
  Points pose = {};
  Compute compute = {};
  std::optional<double> rigidity = {};  ///< Also measure the pose after Poser::stiffen has made it this rigid.
};

struct Comparison {
  struct Method {
    std::string name;  ///< "vbc", "mean_value", "harmonic", "green" or "vbc_rigid"
    std::vector<std::pair<std::string, double>>
        figures;  ///< docs/quality.md defines them. The last two methods have only a mesh's.
  };

  std::vector<Method> methods;
  Points samples;
  std::vector<std::string> warnings;
};

VBC_API Comparison compare_coordinates(const Model& model, const CompareOptions& options = {});

}  // namespace vbc
