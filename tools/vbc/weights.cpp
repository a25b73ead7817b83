#include "cage/cage_data.hpp"
#include "command.hpp"
#include "field/exterior.hpp"
#include "io/weights_file.hpp"
#include "progress.hpp"

namespace vbc::cli {
namespace {

void add_flags(cxxopts::OptionAdder& add) {
  add("o,output", "The n x K matrix to write: .npy, .csv, or sparse .mtx", value(), "OUT");
  add_weight_flags(add);
}

void run(const Call& call) {
  WeightOptions options = weight_options(call);
  const Outside policy = defer_refusal(options);
  const Path output = call.output(), input = call.files()[1];
  const Model model = load_model(call.files()[0]);
  const Points points = io::MeshFile(input, options.compute.threads).data().points();
  io::about_file(input, [&] { model.cage().data().box.check(points, "the points"); });

  catch_interrupts();
  io::WeightsFile file(output, points.rows(), model.cage().vertex_count());
  OutsideReport outside;
  constexpr Eigen::Index kBlock = 1 << 18;
  for (Eigen::Index first = 0; first < points.rows(); first += kBlock) {
    const Binding block = model.bind(points.middleRows(first, std::min(kBlock, points.rows() - first)), options);
    outside = merged(outside, block.outside());
    file.append(block.weights());
    if (interrupted()) fail("stopped; ", output.string(), " was not written");
  }
  report_outside(input, outside, points.rows(), policy);
  file.commit();
}

}  // namespace

const Command kWeights{
    "weights", "MODEL POINTS -o OUT.npy|.csv|.mtx [FLAGS]", "Write the weights of points", 2, 2, add_flags, run};

}  // namespace vbc::cli
