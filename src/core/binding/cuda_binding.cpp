// Plays a binding on a GPU.
#include "arrays.hpp"
#include "binding/binding_data.hpp"
#include "device/devices.hpp"
#include "vbc/cuda.hpp"
#include "vbc/text.hpp"
#include "vbc/watch.hpp"

namespace vbc {
namespace {

/// Fills in the frame's defaults. Throws Error if it does not fit the binding.
kernels::DeviceFrame checked_frame(const vbc_playable& binding, const vbc_cuda_frame& given,
                                   bool jacobians_by_column = false) {
  kernels::DeviceFrame frame{given, false, jacobians_by_column};
  frame.instances = std::max(frame.instances, 1U);
  if (frame.columns == 0) frame.columns = binding.columns;
  if (frame.tangent_columns == 0) frame.tangent_columns = frame.columns;
  if (frame.columns < binding.columns || frame.columns > 3)
    fail("the columns must be 3 or the bound points', not ", frame.columns);
  if (frame.tangent_columns != frame.columns && (frame.tangent_columns != 4 || frame.columns != 3))
    fail("tangents cannot have ", frame.tangent_columns, " columns");
  if (frame.posed_cage.data == nullptr) fail("the posed cage must not be null");
  if ((frame.normals.data != nullptr && frame.rest_normals.data == nullptr) ||
      (frame.tangents.data != nullptr && frame.rest_tangents.data == nullptr))
    fail("directions can be turned only from those at rest");
  if (binding.has_gradients == 0 &&
      (frame.normals.data != nullptr || frame.tangents.data != nullptr || frame.jacobians.data != nullptr))
    fail(vbc_play_describe(VBC_PLAY_NO_GRADIENTS));
  if (uint64_t{frame.instances} * binding.vertex_count > uint64_t{1} << 33)
    fail("there are too many instances for one launch");
  const auto complete = [&](vbc_cuda_array& array, size_t width, size_t count) {
    if (array.stride == 0) array.stride = width;
    if (array.stride < width) fail("strides must be at least ", width, " floats");
    if (array.instance_stride == 0) array.instance_stride = count * array.stride;
  };
  complete(frame.posed_cage, frame.columns, binding.cage_vertex_count);
  for (vbc_cuda_array* array : {&frame.positions, &frame.rest_normals, &frame.normals})
    complete(*array, frame.columns, binding.vertex_count);
  for (vbc_cuda_array* array : {&frame.rest_tangents, &frame.tangents})
    complete(*array, frame.tangent_columns, binding.vertex_count);
  complete(frame.jacobians, static_cast<size_t>(frame.columns) * frame.columns, binding.vertex_count);
  return frame;
}

Points points_from_gpu(const vbc_points& points, int gpu, void* stream) {
  const bool is_double = points.type == VBC_FLOAT64;
  if ((!is_double && points.type != VBC_FLOAT32) || points.columns < 2 || points.columns > 3)
    fail("the points must have 2 or 3 columns of VBC_FLOAT32 or VBC_FLOAT64");
  const size_t width = points.columns * (is_double ? sizeof(double) : sizeof(float)),
               stride = points.stride != 0 ? points.stride : width;
  if (points.count == 0) return Points(0, points.columns);
  if (points.data == nullptr || stride < width || points.count > INT32_MAX || points.count > PTRDIFF_MAX / stride)
    fail("the points are null, overlap, or are too many");
  std::vector<char> bytes = cuda_api().download(points.data, (points.count - 1) * stride + width, gpu, stream);
  const PointArray array{bytes.data(), points.count, points.columns, stride, is_double};
  Points copy(points.count, points.columns);
  for (size_t row = 0; row < points.count; ++row) PointArray::of(copy).set(row, array.get(row));
  return copy;
}

}  // namespace

void play_whole_on_gpu(const BindingData& binding, const vbc_play_job& job) {
  const Stage stage("deforming", true);
  const int columns = binding.playable.columns;
  const player::Array pose(job.posed_cage, columns);
  vbc_cuda_frame frame{};
  struct Part {
    player::Array host;
    vbc_cuda_array& device;
    bool is_read;
  };
  const std::array parts{Part{{job.rest_normals, columns}, frame.rest_normals, true},
                         Part{{job.rest_tangents, columns}, frame.rest_tangents, true},
                         Part{{job.positions, columns}, frame.positions, false},
                         Part{{job.normals, columns}, frame.normals, false},
                         Part{{job.tangents, columns}, frame.tangents, false},
                         Part{{job.jacobians, columns * columns}, frame.jacobians, false}};
  size_t size = binding.playable.cage_vertex_count * columns;
  for (const Part& part : parts) size += part.host.data != nullptr ? binding.size() * part.host.columns : 0;
  std::vector<float> memory(size);
  float* next = frame.posed_cage.data = memory.data();
  // The motions are taken here, where they have double precision.
  const player::TileView view = binding.view();
  const player::CageAxes axes(view.header, pose.columns);
  for (size_t vertex = 0; vertex < view.header.cage_count; ++vertex) {
    for (int axis = 0; axis < columns; ++axis) {
      *next++ = axes.of[axis] < 0 ? 0
                                  : static_cast<float>(pose.get(vertex, axes.of[axis]) -
                                                       (job.motions_only != 0 ? 0 : view.cage(vertex, axis)));
    }
  }
  for (const auto& [host, device, is_read] : parts) {
    if (host.data == nullptr) continue;
    device.data = next;
    for (size_t at = 0; is_read && at < binding.size() * host.columns; ++at)
      next[at] = static_cast<float>(host.get(at / host.columns, static_cast<int>(at % host.columns)));
    next += binding.size() * host.columns;
  }
  if (job.tangents.data != nullptr) frame.tangent_columns = job.tangents.columns;
  kernels::DeviceFrame whole = checked_frame(binding.playable, frame);
  whole.motions_only = true;
  binding.on_gpu->play_through_host(whole, memory);
  for (const auto& [host, device, is_read] : parts) {
    if (host.data == nullptr || is_read) continue;
    const bool adds_rest = &device == &frame.positions && job.motions_only == 0;
    view.for_each_vertex([&, &host = host, &device = device](size_t vertex, size_t tile, size_t lane) {
      for (int axis = 0; axis < host.columns; ++axis) {
        const double rest = adds_rest ? player::read<float>(view.unit(view.tile(tile).first_unit),
                                                            static_cast<size_t>(axis) * kernels::kTileLanes + lane) +
                                            view.header.origin[axis]
                                      : 0;
        host.set(vertex, axis, rest + device.data[vertex * host.columns + axis]);
      }
    });
  }
}

Binding Binding::on(Compute compute) const {
  if (compute.device != Device::cuda && !data_->on_gpu) return *this;
  const Stage stage("deforming", compute.device == Device::cuda);
  BindingData copy = *data_;
  copy.on_gpu = compute.device == Device::cuda
                    ? cuda_api().make_deformer(copy.tiles->view(), choose_device(compute, 0).gpu)
                    : nullptr;
  return Binding(std::make_shared<const BindingData>(std::move(copy)));
}

struct CudaBinding::State {
  Binding on_host;
  int gpu;
  std::unique_ptr<const kernels::Deformer> deformer;
};

CudaBinding::CudaBinding(const Binding& binding) : CudaBinding(binding, -1) {}

CudaBinding::CudaBinding(const Binding& binding, int gpu) {
  const int chosen = choose_device({.device = Device::cuda, .gpu = gpu}, 0).gpu;
  state_ = std::make_shared<const State>(
      State{binding, chosen, cuda_api().make_deformer(binding.data().tiles->view(), chosen)});
}

CudaBinding::CudaBinding(const Model& model, const vbc_points& device_points, WeightOptions options, void* stream) {
  options.compute = choose_device({Device::cuda, options.compute.threads, stream, options.compute.gpu}, 0);
  *this = CudaBinding(model.bind(points_from_gpu(device_points, options.compute.gpu, stream), options),
                      options.compute.gpu);
}

const Binding& CudaBinding::binding() const { return state_->on_host; }
std::shared_ptr<float> CudaBinding::allocate(size_t count) const { return state_->deformer->allocate(count); }
int CudaBinding::gpu() const { return state_->gpu; }

std::vector<float> CudaBinding::download(const float* values, size_t count, void* stream) const {
  std::vector<float> copy(count);
  if (count == 0) return copy;
  if (values == nullptr) fail("the values must not be null");
  std::memcpy(copy.data(), cuda_api().download(values, sizeof(float) * count, gpu(), stream).data(),
              sizeof(float) * count);
  return copy;
}

void CudaBinding::play(const vbc_cuda_frame& frame, void* stream) const {
  state_->deformer->play(checked_frame(binding().playable(), frame), stream);
}

void CudaBinding::jacobians(const float* posed_cage, float* jacobians, void* stream, size_t cage_stride) const {
  if (!binding().has_gradients()) fail(vbc_play_describe(VBC_PLAY_NO_GRADIENTS));
  if (posed_cage == nullptr || jacobians == nullptr) fail("the posed cage and the result must not be null");
  if (cage_stride < 3) fail("strides must be at least 3 floats");
  vbc_cuda_frame frame{};
  frame.posed_cage = {const_cast<float*>(posed_cage), cage_stride, 0};
  frame.jacobians.data = jacobians;
  frame.columns = 3;
  state_->deformer->play(checked_frame(binding().playable(), frame, true), stream);
}

void CudaBinding::deform(const float* posed_cage, float* deformed, void* stream, size_t cage_stride,
                         size_t deformed_stride) const {
  if (posed_cage == nullptr || deformed == nullptr) fail("the posed cage and the result must not be null");
  if (cage_stride < 3 || deformed_stride < 3) fail("strides must be at least 3 floats");
  vbc_cuda_frame frame{};
  frame.posed_cage = {const_cast<float*>(posed_cage), cage_stride, 0};
  frame.positions = {deformed, deformed_stride, 0};
  frame.columns = 3;
  play(frame, stream);
}

}  // namespace vbc
