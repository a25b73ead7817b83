#include "animate/frame_span.hpp"

#include "vbc/watch.hpp"

namespace vbc::animate {

FrameSpan::FrameSpan(const std::function<Points(int frame)>& cage_at, int frames, double tolerance, Eigen::Index most)
    : first(cage_at(0)), motions(first.size(), 0), shares(0, frames), misses(first.size(), frames) {
  for (int frame = 0; frame < frames; ++frame) {
    check_cancelled();
    misses.col(frame) = (cage_at(frame) - first).reshaped<Eigen::RowMajor>();
  }
  // A still pose gets one motion, which does nothing.
  for (Eigen::Index worst = 0; shares.rows() < most;) {
    const double largest = misses.colwise().squaredNorm().maxCoeff(&worst);
    if (shares.rows() > 0 && misses.cwiseAbs().maxCoeff() * std::sqrt(3.0) <= tolerance) break;
    motions.conservativeResize(Eigen::NoChange, motions.cols() + 1);
    shares.conservativeResize(shares.rows() + 1, Eigen::NoChange);
    motions.rightCols(1) = misses.col(worst);
    shares.bottomRows(1) = motions.rightCols(1).transpose() * misses / std::max(largest, 1e-300);
    misses.noalias() -= motions.rightCols(1) * shares.bottomRows(1);
    chosen.insert(worst);
  }
}

}  // namespace vbc::animate
