// A program that uses Eigen's dynamic matrices itself. It is built with other flags than vbc's, under which Eigen
// allocates in another way.
#include <vbc/vbc.hpp>

int main() {
  const Eigen::VectorXd ones = Eigen::VectorXd::Ones(40);
  const Eigen::MatrixXd square = ones * ones.transpose();
  const vbc::Cage cage(vbc::Points{{0, 0}, {2, 0}, {2, 2}, {0, 2}}, vbc::Faces{{0, 1, 2, 3}});
  const vbc::Model model = vbc::train(cage, {.preset = vbc::Preset::draft});
  const vbc::Points pins{{0.5, 0.5}, {1.5, 1}};
  vbc::Poser poser(model);
  poser.set_pins({pins});
  const vbc::Points posed = model.weights(pins).cast<double>() * poser.move(pins.array() + 1).leftCols(2);
  return (posed - pins).isApproxToConstant(1, 1e-2) && square.sum() == 1600 ? 0 : 1;
}
