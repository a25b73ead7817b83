#include "cage/cage_data.hpp"
#include "command.hpp"
#include "field/binding_data.hpp"
#include "field/exterior.hpp"
#include "io/binary.hpp"
#include "io/weights_file.hpp"
#include "progress.hpp"

namespace vbc::cli {
namespace {

void add_flags(cxxopts::OptionAdder& add) {
  add("o,output", "The n x K matrix to write: .npy, .csv, or sparse .mtx", value(), "OUT");
  add("gradients", "Also write their gradients, as n x K x dimension", value(), "OUT.npy");
  add_weight_flags(add);
}

void append_gradients(const Binding& block, io::OutputFile& file) {
  const std::vector<Weights> along = block.gradients();
  const Eigen::Index width = along[0].cols() * std::ssize(along), run = 1 + (1 << 18) / width;
  std::vector<float> dense;
  for (Eigen::Index first = 0; first < along[0].rows(); first += run) {
    dense.resize(std::min(run, along[0].rows() - first) * width);
    interleave(along, first, dense);
    file.write(io::bytes_of(dense.data(), dense.size()));
  }
}

void run(const Call& call) {
  WeightOptions options = weight_options(call);
  const Outside policy = defer_refusal(options);
  const Path output = call.output(), input = call.files()[1];
  options.gradients = call.has("gradients");
  const Path gradients_path = options.gradients ? call.output("gradients") : Path();
  if (options.gradients &&
      (io::extension_of(gradients_path) != ".npy" || io::resolved(gradients_path) == io::resolved(output)))
    wrong_call("--gradients must be an .npy file of its own");
  const Model model = load_model(call.files()[0]);
  const Points points = io::MeshFile(input, options.compute.threads).data().points();
  io::about_file(input, [&] { model.cage().data().box.check(points, "the points"); });

  catch_interrupts();
  io::WeightsFile file(output, points.rows(), model.cage().vertex_count());
  std::optional<io::OutputFile> gradients;
  if (options.gradients)
    gradients.emplace(gradients_path)
        .write(io::npy_header(sizeof(float), points.rows(), model.cage().vertex_count(), model.cage().dimension()));
  OutsideReport outside;
  constexpr Eigen::Index kBlock = 1 << 18;
  for (Eigen::Index first = 0; first < points.rows(); first += kBlock) {
    const Binding block = model.bind(points.middleRows(first, std::min(kBlock, points.rows() - first)), options);
    outside = merged(outside, block.outside());
    file.append(block.weights());
    if (gradients) append_gradients(block, *gradients);
    if (interrupted()) fail("stopped; ", output.string(), " was not written");
  }
  report_outside(input, outside, points.rows(), policy);
  file.commit();
  if (gradients) gradients->commit();
}

}  // namespace

const Command kWeights{
    "weights", "MODEL POINTS -o OUT.npy|.csv|.mtx [FLAGS]", "Write the weights of points", 2, 2, add_flags, run};

}  // namespace vbc::cli
