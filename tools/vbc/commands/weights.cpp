#include "command.hpp"

namespace vbc::cli {
namespace {

void weights_flags(cxxopts::OptionAdder& add) {
  add("o,output", "The n x K matrix to write: .npy, .csv, or sparse .mtx", value(), "OUT");
  add("gradients", "Also write their gradients, as n x K x dimension", value(), "OUT.npy");
  add_weight_flags(add);
}

void weights_files(const Call& call, Files& files) {
  files.outputs["output"] = {{call.named()}};
  if (!call.has("gradients")) return;
  const Path gradients = call.named("gradients");
  if (extension_of(gradients) != ".npy" || resolved(gradients) == resolved(call.named()))
    wrong_call("--gradients must be an .npy file of its own");
  files.outputs["gradients"] = {{gradients}};
}

void run_weights(const Call& call) {
  const WeightOptions options = weight_options(call);
  const Path input = call.files()[1];
  const FileReport report =
      write_weights(load_model(call.files()[0]), input, call.output(), call.output("gradients"), options);
  report_outside(call, input, report.outside, report.point_count, options.outside);
}

}  // namespace

const Command kWeights{"weights",
                       "MODEL POINTS -o OUT.npy|.csv|.mtx [FLAGS]",
                       "Write the weights of points",
                       2,
                       2,
                       weights_flags,
                       weights_files,
                       run_weights};

}  // namespace vbc::cli
