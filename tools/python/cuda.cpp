// Bindings on a GPU, with arrays that come and go by DLPack.
#include "vbc/cuda.hpp"

#include <nanobind/ndarray.h>

#include <bit>
#include <numeric>

#include "native.hpp"
#include "vbc/text.hpp"

namespace vbc {
namespace {

using Input = nb::ndarray<nb::ro, nb::device::cuda>;
using Output = nb::ndarray<nb::device::cuda>;

void* as_stream(uintptr_t stream) { return std::bit_cast<void*>(stream); }

struct DeviceArray {
  CudaBinding owner;
  std::shared_ptr<float> values;
  std::vector<size_t> shape;
};

/// The sizes that all arrays of a frame must agree on.
struct FrameShape {
  int gpu;
  std::optional<size_t> instances;

  /// `columns` is negative for that many rows and columns.
  template <class Array>
  [[nodiscard]] vbc_cuda_array view(const std::optional<Array>& array, const char* name, size_t rows,
                                    int columns) const {
    if (!array) return {};
    if (array->device_id() != gpu) fail(name, " are on GPU ", array->device_id(), ", and the binding on GPU ", gpu);
    if (array->dtype() != nb::dtype<float>()) fail(name, " must be float32 on a GPU");
    std::vector<size_t> shape{rows, static_cast<size_t>(std::abs(columns))};
    if (columns < 0) shape.push_back(shape.back());
    if (instances) shape.insert(shape.begin(), *instances);
    if (!std::ranges::equal(shape, std::span(array->shape_ptr(), array->ndim()),
                            [](size_t a, int64_t b) { return std::cmp_equal(a, b); })) {
      std::string wanted;
      for (const size_t size : shape) wanted += (wanted.empty() ? "" : " x ") + std::to_string(size);
      fail(name, " must be ", wanted);
    }
    const size_t row_axis = instances ? 1 : 0;
    const auto stride = [&](size_t axis) -> size_t {
      if (shape[axis] <= 1) return 0;
      if (array->stride(axis) <= 0) fail(name, " must have positive strides");
      return array->stride(axis);
    };
    if (stride(shape.size() - 1) != 1 || (columns < 0 && stride(row_axis + 1) != shape.back()))
      fail("the numbers of each vertex must follow each other in ", name);
    return {const_cast<float*>(static_cast<const float*>(array->data())), stride(row_axis), instances ? stride(0) : 0};
  }
};

void play(const CudaBinding& binding, const Input& pose, const std::optional<Input>& rest_normals,
          const std::optional<Input>& rest_tangents, const std::optional<Output>& positions,
          const std::optional<Output>& normals, const std::optional<Output>& tangents,
          const std::optional<Output>& jacobians, uintptr_t stream) {
  const vbc_playable& sizes = binding.binding().playable();
  const FrameShape at_rest{binding.gpu(), {}},
      posed{binding.gpu(), pose.ndim() == 3 ? std::optional(pose.shape(0)) : std::nullopt};
  const int columns = sizes.columns;
  const int tangent_columns = rest_tangents && rest_tangents->ndim() == 2 && rest_tangents->shape(1) == 4 ? 4 : columns;
  const size_t count = sizes.vertex_count;
  const vbc_cuda_frame frame{
      posed.view(std::optional(pose), "the posed cage's vertices", sizes.cage_vertex_count, columns),
      posed.view(positions, "the positions", count, columns),
      at_rest.view(rest_normals, "the normals", count, columns),
      at_rest.view(rest_tangents, "the tangents", count, tangent_columns),
      posed.view(normals, "the turned normals", count, columns),
      posed.view(tangents, "the turned tangents", count, tangent_columns),
      posed.view(jacobians, "the Jacobians", count, -columns),
      static_cast<uint32_t>(posed.instances.value_or(1)),
      columns,
      tangent_columns};
  if (posed.instances != 0) binding.play(frame, as_stream(stream));
}

CudaBinding bind_on_gpu(const Model& model, const Input& points, bool raw, int outside, double falloff, bool gradients,
                        bool compact, double tolerance, int influences, int threads, uintptr_t stream) {
  const bool is_double = points.dtype() == nb::dtype<double>();
  if (!is_double && points.dtype() != nb::dtype<float>()) fail("the points must be float32 or float64");
  if (points.ndim() != 2 || points.stride(1) != 1 || (points.shape(0) > 1 && points.stride(0) <= 0))
    fail("the points must be n x 2 or n x 3, row by row");
  const vbc_points view{points.data(), is_double ? VBC_FLOAT64 : VBC_FLOAT32, static_cast<int32_t>(points.shape(1)),
                        points.shape(0), points.shape(0) > 1 ? points.stride(0) * points.itemsize() : 0};
  const Compute compute{Device::cuda, threads, nullptr, points.device_id()};
  const Unlocked unlocked;
  return {model,
          view,
          {raw, static_cast<Outside>(outside), compute, falloff, gradients, compact, tolerance, influences},
          as_stream(stream)};
}

size_t product(const std::vector<size_t>& shape) {
  return std::accumulate(shape.begin(), shape.end(), size_t{1}, std::multiplies());
}

}  // namespace

void bind_cuda(nb::module_& module) {
  nb::class_<DeviceArray>(module, "DeviceArray")
      .def("exported",
           [](const DeviceArray& array) {
             return nb::ndarray<nb::array_api, float, nb::device::cuda>(
                 array.values.get(), array.shape.size(), array.shape.data(), nb::find(array), nullptr,
                 nb::dtype<float>(), nb::device::cuda::value, array.owner.gpu());
           })
      .def(
          "download",
          [](const DeviceArray& array, size_t most, uintptr_t stream) {
            const std::vector<float> values =
                array.owner.download(array.values.get(), std::min(most, product(array.shape)), as_stream(stream));
            return Eigen::VectorXf(Eigen::VectorXf::Map(values.data(), std::ssize(values)));
          },
          LongCall());
  const auto none = nb::arg().noconvert().none();
  nb::class_<CudaBinding>(module, "CudaBinding")
      .def(nb::init<const Binding&, int>(), LongCall())
      .def_static("bind", bind_on_gpu)
      .def("binding", [](const CudaBinding& binding) { return binding.binding(); })
      .def("gpu", &CudaBinding::gpu)
      .def("sizes",
           [](const CudaBinding& binding) {
             return std::pair(binding.binding().point_count(), binding.binding().playable().columns);
           })
      .def("allocate",
           [](const CudaBinding& binding, const std::vector<size_t>& shape) {
             return DeviceArray{binding, binding.allocate(std::max<size_t>(product(shape), 1)), shape};
           })
      .def("play", play, nb::arg().noconvert(), none, none, none, none, none, none, nb::arg());
}

}  // namespace vbc
