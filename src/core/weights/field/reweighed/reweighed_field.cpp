#include "weights/field/reweighed/reweighed_field.hpp"

#include "host/parallel.hpp"

namespace vbc {
namespace {

using kernels::kGroupSize;
using kernels::PerPoint;

/// The slopes of β are its differences over a short step, along which α follows its own slopes. That needs no case for
/// the boundary, where the tilt has no derivative across the face.
void reweigh_chunk(Reweigher& reweigher, int dimension, std::span<const Vec3> points, kernels::GroupChunk& chunk) {
  constexpr float kStep = 2e-4F;
  ReweighedPoints own(reweigher, chunk, points);
  kernels::Aligned<PerPoint> weights(chunk.values.size()), ahead(chunk.slopes.size());
  own.forward(ReweighedPoints::Tilt::exact);
  own.download_weights(weights);
  for (int axis = 0; axis < dimension && !chunk.slopes.empty(); ++axis) {
    const auto along = std::array{&kernels::PerPoint3::x, &kernels::PerPoint3::y, &kernels::PerPoint3::z}[axis];
    std::vector<kernels::Float3> slots = own.slots();
    for (kernels::Float3& slot : slots) slot = slot + to_float(kStep * Vec3::Unit(axis));
    for (size_t at = 0; at < ahead.size(); ++at) {
      VBC_EACH_LANE ahead[at].at[lane] = chunk.values[at].at[lane] + kStep * (chunk.slopes[at].*along).at[lane];
    }
    own.replace(slots, ahead);
    own.forward(ReweighedPoints::Tilt::exact);
    own.download_weights(ahead);
    for (size_t at = 0; at < ahead.size(); ++at) {
      VBC_EACH_LANE(chunk.slopes[at].*along).at[lane] = (ahead[at].at[lane] - weights[at].at[lane]) / kStep;
    }
  }
  chunk.values = std::move(weights);
}

class ReweighedField final : public Field {
 public:
  ReweighedField(const Field& given, const Reweighing& reweighing)
      : Field(given.formula()), given_(given), reweighing_(reweighing) {}

  [[nodiscard]] PointWeights weigh(std::span<const Vec3> points, Compute chosen, bool slopes) const override {
    PointWeights result = given_.weigh(points, chosen, slopes);
    std::vector<kernels::GroupChunk>& chunks = result.weights.chunks;
    // On the CPU each thread takes whole chunks, which stay in its cache.
    const size_t parts =
        std::min<size_t>(chunks.size(), chosen.device == Device::cuda ? 1 : thread_count(chosen.threads));
    std::atomic<size_t> next = 0;
    parallel_for(parts, chosen.threads, [&](size_t /*part*/) {
      const Domain& domain = cage().data().domain;
      Reweigher reweigher(domain, reweighing_, {chosen.device, 1, chosen.cuda_stream, chosen.gpu});
      for (size_t index = next++; index < chunks.size(); index = next++)
        reweigh_chunk(reweigher, domain.dimension(), points, chunks[index]);
    });
    return result;
  }

  [[nodiscard]] const Cage& cage() const override { return given_.cage(); }

  [[nodiscard]] std::unique_ptr<Stepper> stepper(kernels::Training& /*training*/,
                                                 const StepperOptions& /*options*/) const override {
    fail("this model's weights were tuned, so its first training cannot go on");
  }

  [[nodiscard]] std::unique_ptr<const Field> over(const RawFormula& formula) const override {
    return given_.over(formula);
  }
  [[nodiscard]] std::unique_ptr<const Field> raw() const override { return given_.raw(); }

  [[nodiscard]] FieldTraits traits() const override {
    FieldTraits traits = given_.traits();
    traits.seconds_per_point += 1e-6;
    traits.takes_batches = false;
    return traits;
  }

  void describe(ModelInfo& info) const override {
    given_.describe(info);
    info.parameters += std::ssize(reweighing_.state.parameters);
    info.mirror_axes.clear();
  }
  void add_tensors(io::TensorWriter& writer) const override { given_.add_tensors(writer); }

 private:
  const Field& given_;
  const Reweighing& reweighing_;
};

}  // namespace

std::unique_ptr<const Field> make_reweighed_field(const Field& given, const Reweighing& reweighing) {
  const Domain& domain = given.formula().domain();
  const NetworkShape& shape = reweighing.shape;
  if (shape.dimension != domain.dimension() || shape.outputs != domain.vertex_count() || shape.levels == 0 ||
      make_layout(shape).parameter_count != reweighing.state.parameters.size())
    fail("the reweighing does not fit the cage");
  return std::make_unique<const ReweighedField>(given, reweighing);
}

}  // namespace vbc
