// Reweighing for ARAP or a fit. All of a step stays on the device.
#include <map>
#include <utility>

#include "train/learner.hpp"

namespace vbc {
namespace {

using kernels::kGroupSize;
using kernels::PerPoint;
using kernels::ReweighStage;

struct PoseTask {
  PoseCells cells;
  Points cages;
  double cage_rate;
  std::vector<PerPoint> trained_cages = {};  // as of the last keep_progress
};

/// The rows of a matrix in that order, each padded to whole blocks. There is room for `count` rows.
template <class Order>
std::vector<PerPoint> in_blocks(const Points& matrix, const Order& order, size_t count, size_t blocks) {
  std::vector<PerPoint> values(count * blocks);
  for (size_t row = 0; row < order.size(); ++row) {
    for (Eigen::Index column = 0; column < matrix.cols(); ++column)
      values[row * blocks + column / kGroupSize].at[column % kGroupSize] =
          static_cast<float>(matrix(order[row], column));
  }
  return values;
}

/// Twice the matrix of a fit's loss: each cell's squared miss, and the square of its spokes' summed misses.
kernels::SparseRows quadratic_form(const PoseCells& cells) {
  const kernels::SparseRows memberships = cells.memberships();
  std::vector<const kernels::PoseCell*> cell_of;
  for (const kernels::PoseCell& cell : cells.cells) cell_of.resize(cell.last, &cell);
  const auto in_laplacian = [](const kernels::PoseCell& cell, uint32_t member) {
    return member == cell.first ? 1 - static_cast<float>(cell.last - cell.first) : 1;
  };
  kernels::SparseRows form;
  std::map<int32_t, float> sums;
  for (size_t point = 0; point < cells.points.size(); ++point) {
    for (const kernels::Term term : memberships.row(point)) {
      const auto own = static_cast<uint32_t>(term.column);
      const kernels::PoseCell& cell = *cell_of[own];
      if (own == cell.first) sums[cells.members[own]] += 2 * cell.factor;
      for (uint32_t other = cell.first; other < cell.last; ++other)
        sums[cells.members[other]] += 2 * cell.ring_factor * in_laplacian(cell, own) * in_laplacian(cell, other);
    }
    for (const auto& [other, sum] : std::exchange(sums, {})) form.add({other, sum});
    form.end_row();
  }
  return form;
}

kernels::Rows<kernels::GroupEntry> entries_by_vertex(const kernels::GroupChunk& chunk, int vertex_count) {
  std::vector<std::vector<kernels::GroupEntry>> lists(vertex_count);
  for (uint32_t group = 0; group < chunk.group_count(); ++group) {
    for (uint32_t at = chunk.starts[group]; at < chunk.starts[group + 1]; ++at)
      lists[chunk.vertices[at]].push_back({group, at});
  }
  kernels::Rows<kernels::GroupEntry> rows;
  for (const std::vector<kernels::GroupEntry>& list : lists) {
    rows.entries.insert(rows.entries.end(), list.begin(), list.end());
    rows.end_row();
  }
  return rows;
}

class PoseLearner final : public ReweighingLearner {
 public:
  PoseLearner(const Model& model, std::shared_ptr<PoseTask> task, int first_step, Compute chosen)
      : ReweighingLearner(model, chosen), task_(std::move(task)), first_step_(first_step), arrays_(*reweigher_.bench) {
    const kernels::GroupChunk given = weigh_in_one_chunk(*model.data().first_field, task_->cells.points, chosen);
    kernels::ReweighView& view = points_.emplace(reweigher_, given, task_->cells.points).view();
    const size_t slots = points_->slots().size(), blocks = (task_->cages.cols() + kGroupSize - 1) / kGroupSize;
    // From here on, a point is known by its slot.
    std::vector<int32_t> slot_of(given.rows.size());
    for (int32_t slot = 0; const uint32_t point : given.rows) slot_of[point] = slot++;
    PoseCells cells{std::vector<Vec3>(slots, Vec3::Zero()), task_->cells.cells, task_->cells.members};
    for (int32_t& member : cells.members) member = slot_of[member];

    const std::vector<int>& columns = model.cage().data().columns;
    view.block_count = static_cast<uint32_t>(blocks);
    view.vertex_count = static_cast<uint32_t>(columns.size());
    view.cages = arrays_.copy(task_->trained_cages.empty() ? in_blocks(task_->cages, columns, columns.size(), blocks)
                                                           : task_->trained_cages);
    view.positions = arrays_.zeros<PerPoint>(slots * blocks);
    view.position_gradients = arrays_.zeros<PerPoint>(slots * blocks);
    view.losses = arrays_.zeros<float>(loss_count_ = std::max(slots, cells.cells.size()));
    if (fits()) {
      view.targets = arrays_.copy(in_blocks(task_->cells.targets, given.rows, slots, blocks));
      view.gathering = quadratic_form(cells).copy_to(arrays_);
      view.pulls = view.positions;
      view.by_vertex = entries_by_vertex(given, std::ssize(columns)).copy_to(arrays_);
      view.cage_mean = arrays_.zeros<PerPoint>(columns.size() * blocks);
      view.cage_variance = arrays_.zeros<PerPoint>(columns.size() * blocks);
    } else {
      const auto poses = static_cast<uint32_t>(task_->cages.cols() / 3);
      auto* pulls = arrays_.zeros<PerPoint>(cells.members.size() * blocks);
      view.gathering = cells.memberships().copy_to(arrays_);
      view.pulls = pulls;
      view.cells = {static_cast<uint32_t>(model.cage().dimension()),
                    poses,
                    static_cast<uint32_t>(cells.cells.size()),
                    view.block_count * kGroupSize,
                    arrays_.copy(cells.cells),
                    arrays_.copy(cells.members),
                    arrays_.copy(task_->cells.spokes()),
                    reinterpret_cast<kernels::Float3*>(view.positions),
                    reinterpret_cast<kernels::Float3*>(pulls),
                    arrays_.zeros<kernels::Rotation>(cells.cells.size() * poses)};
    }
  }

  double add_gradient(int step, double rate_factor) override {
    kernels::ReweighView& view = points_->view();
    view.cage_step = adam_step(step - first_step_, rate_factor * task_->cage_rate);
    const auto run = [&](ReweighStage stage) { reweigher_.bench->run(stage, view); };
    points_->forward(ReweighedPoints::Tilt::rough);
    run(ReweighStage::place);
    if (!fits()) run(ReweighStage::measure_rigidity);
    run(ReweighStage::gather);
    run(ReweighStage::reach_weights);
    points_->backward();
    if (fits()) run(ReweighStage::move_cages);
    return 0;
  }

  double take_loss() override {
    std::vector<float> losses = arrays_.download(points_->view().losses, loss_count_);
    const double sum = std::accumulate(losses.begin(), losses.end(), 0.0);
    std::ranges::fill(losses, 0);
    reweigher_.bench->upload(losses.data(), sizeof(float) * loss_count_, points_->view().losses);
    return sum;
  }

  void keep_progress() override {
    const kernels::ReweighView& view = points_->view();
    task_->trained_cages = arrays_.download(view.cages, size_t{view.vertex_count} * view.block_count);
  }

 private:
  [[nodiscard]] bool fits() const { return task_->cells.targets.size() > 0; }

  std::shared_ptr<PoseTask> task_;
  int first_step_;
  kernels::DeviceArrays arrays_;
  std::optional<ReweighedPoints> points_;
  size_t loss_count_ = 0;
};

}  // namespace

Lesson pose_lesson(PoseCells cells, Points cages, double cage_rate) {
  constexpr double kSecondsPerPoint = 2e-6;
  const auto task = std::make_shared<PoseTask>(PoseTask{std::move(cells), std::move(cages), cage_rate});
  return {[task](const Model& model, int first_step, Compute chosen) {
            return std::make_unique<PoseLearner>(model, task, first_step, chosen);
          },
          kSecondsPerPoint * static_cast<double>(task->cells.points.size())};
}

}  // namespace vbc
