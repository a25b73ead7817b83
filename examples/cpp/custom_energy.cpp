// An energy of your own: keep one cage vertex from moving anything further away than a given reach.
#include <iostream>
#include <vbc/vbc.hpp>

class ShortReach : public vbc::Objective {
 public:
  ShortReach(const vbc::Cage& cage, int vertex, double reach)
      : centre_(cage.vertices().row(vertex)), vertex_(vertex), reach_(reach) {}

  double evaluate(vbc::Step& step) override {
    constexpr int kCount = 500;
    const vbc::Points points = step.interior_points(kCount);
    vbc::Query& query = step.query(points);
    vbc::Weights gradient(kCount, query.weights().cols());
    for (int row = 0; row < kCount; ++row) {
      if ((points.row(row) - centre_).norm() > reach_) gradient.insert(row, vertex_) = 1.0F / kCount;
    }
    query.backward(gradient);
    step.add_smoothness(0.05);
    return query.weights().cwiseProduct(gradient).sum();
  }

 private:
  vbc::Points centre_;
  int vertex_;
  double reach_;
};

int main() try {
  const vbc::Cage cage(vbc::Points{{0, 0}, {2, 0}, {3, 1}, {2, 2}, {0, 2}, {-1, 1}}, vbc::Faces{{0, 1, 2, 3, 4, 5}});
  const vbc::Model smooth = vbc::train(cage, {.steps = 200});
  ShortReach objective(cage, 0, 1.0);
  const vbc::Model tuned = vbc::fine_tune(smooth, objective);

  const vbc::Points middle{{1, 1}};
  const float before = smooth.weights(middle).coeff(0, 0), after = tuned.weights(middle).coeff(0, 0);
  std::cout << "vertex 0's weight in the middle: " << before << " before, " << after << " after\n";
  return after < before / 2 ? 0 : 1;
} catch (const std::exception& error) {
  std::cerr << error.what() << '\n';
  return 1;
}
