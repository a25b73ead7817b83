// What the C functions share: checks of their arguments, and the way from exceptions to statuses.
#pragma once

#include <algorithm>
#include <cstdio>
#include <utility>

#include "base/runtime/context.hpp"
#include "base/runtime/traps.hpp"
#include "binding/binding_data.hpp"
#include "binding/tiles/pack.hpp"
#include "vbc/model.hpp"
#include "vbc/text.hpp"
#include "vbc/vbc.h"

struct vbc_cage {
  vbc::Cage value;
};

struct vbc_model {
  vbc::Model value;
};

struct vbc_binding {
  vbc::Binding value;
};

namespace vbc::c_api {

struct Refusal {
  vbc_status status;
  const char* message;
};

struct CallersWatcher {
  vbc_watcher callback = nullptr;
  void* user = nullptr;

  [[nodiscard]] bool goes_on(const Activity& activity) const {
    return callback == nullptr || callback(user, activity.phase, activity.done, activity.notice.c_str()) != 0;
  }
};

/// The one that vbc_set_watcher gave this thread.
VBC_API CallersWatcher& callers_watcher();

template <class Work>
vbc_status guarded(vbc_error* error, const Work& work) noexcept {
  const auto report = [&](vbc_status status, const char* message) {
    if (error != nullptr) std::snprintf(error->message, sizeof(error->message), "%s", message);
    return status;
  };
  const MaskedTraps traps;
  try {
    work();
    return report(VBC_OK, "");
  } catch (const Refusal& refusal) {
    return report(refusal.status, refusal.message);
  } catch (const Cancelled& cancelled) {
    return report(VBC_CANCELLED, cancelled.what());
  } catch (const std::bad_alloc&) {
    return report(VBC_OUT_OF_MEMORY, "there is not enough memory");
  } catch (const std::exception& failure) {
    return report(VBC_FAILED, failure.what());
  } catch (...) {
    return report(VBC_FAILED, "the progress callback threw an exception");
  }
}

/// As guarded, for work that can take long.
template <class Work>
vbc_status watched(vbc_error* error, const Work& work) noexcept {
  return guarded(error, [&] {
    const CallersWatcher callers = callers_watcher();
    std::optional<Watcher> watcher;
    if (callers.callback != nullptr)
      watcher.emplace([callers](const Activity& activity) { return callers.goes_on(activity); });
    work();
  });
}

template <class T>
T* given(T* pointer, const char* name) {
  if (pointer == nullptr) fail(name, " is null");
  return pointer;
}

template <class Handle, class Make>
vbc_status create(Handle** handle, vbc_error* error, const Make& make) {
  return watched(error, [&] {
    *given(handle, "the pointer for the new handle") = nullptr;
    *handle = new Handle{make()};
  });
}

template <class Choice>
Choice choice(int32_t value, Choice last, const char* name) {
  if (value < 0 || value > static_cast<int32_t>(last)) fail(name, " cannot be ", value);
  return static_cast<Choice>(value);
}

inline int checked_threads(int32_t threads) {
  if (threads < 0) fail("threads cannot be ", threads);
  return threads;
}

/// A program built with an older header passes options of one of the `older_sizes`, and the later fields are then zero.
template <class Options>
Options with_defaults(const Options* options, std::initializer_list<size_t> older_sizes = {}) {
  Options whole{};
  if (options == nullptr) return whole;
  size_t size = 0;
  std::memcpy(&size, options, sizeof(size));
  if (size != sizeof(Options) && std::ranges::count(older_sizes, size) == 0)
    fail("the options' size must be their sizeof, ", sizeof(Options), ", not ", size);
  std::memcpy(&whole, options, size);
  return whole;
}

inline const char* sentence_at(const std::vector<std::string>& sentences, size_t index) {
  return index < sentences.size() ? sentences[index].c_str() : nullptr;
}

inline int gpu_of(int32_t field) { return std::max(field, 0) - 1; }

inline WeightOptions weight_options(const vbc_bind_options* options) {
  const vbc_bind_options chosen = with_defaults(
      options,
      {offsetof(vbc_bind_options, falloff), offsetof(vbc_bind_options, gpu), offsetof(vbc_bind_options, compact)});
  if (chosen.refuse_outside != 0 && chosen.keep_outside != 0) fail("points outside cannot be both refused and kept");
  return {
      chosen.raw != 0,
      chosen.refuse_outside != 0 ? Outside::error
      : chosen.keep_outside != 0 ? Outside::keep
                                 : Outside::extend,
      {choice(chosen.device, Device::cuda, "the device"), checked_threads(chosen.threads), nullptr, gpu_of(chosen.gpu)},
      chosen.falloff,
      chosen.gradients != 0,
      chosen.compact != 0};
}

template <class Array>
PointArray checked_array(const Array* array, const char* name, int most_columns = 3) {
  given(array, name);
  if (array->type != VBC_FLOAT32 && array->type != VBC_FLOAT64)
    fail(name, ": the type must be VBC_FLOAT32 or VBC_FLOAT64");
  if (array->columns < 2 || array->columns > most_columns)
    fail(name, ": there must be 2 or 3 columns, not ", array->columns);
  if (array->count > 0 && array->data == nullptr) fail(name, ": the data is null");
  const size_t packed = array->columns * (array->type == VBC_FLOAT64 ? sizeof(double) : sizeof(float));
  const size_t stride = array->stride == 0 ? packed : array->stride;
  if (stride < packed) fail(name, ": the stride is ", stride, " bytes, but a point takes ", packed);
  if (array->count > INT32_MAX || array->count > PTRDIFF_MAX / stride)
    fail(name, ": there cannot be ", array->count, " points ", stride, " bytes apart");
  return {static_cast<char*>(const_cast<void*>(static_cast<const void*>(array->data))), array->count, array->columns,
          stride, array->type == VBC_FLOAT64};
}

/// For the cage's vertices, at rest or posed.
inline PointArray checked_cage_array(const Cage& cage, const vbc_output_points* array) {
  const PointArray output = checked_array(array, "the result");
  if (std::cmp_not_equal(output.rows, cage.vertex_count()) || output.columns < cage.dimension())
    fail("the result is ", output.rows, " x ", output.columns, ", but the cage is ", cage.vertex_count(), " x ",
         cage.dimension());
  return output;
}

inline void write_cage(const Cage& cage, const Points& vertices, const PointArray& output) {
  for (Eigen::Index row = 0; row < vertices.rows(); ++row)
    output.set(row, in_columns(cage.data().box, vertices, row, output.columns));
}

/// It allocates only if `copy` has another size.
inline const Points& copy_points(const vbc_points* points, const char* name, Points& copy) {
  const PointArray source = checked_array(points, name);
  copy.resize(static_cast<Eigen::Index>(source.rows), source.columns);
  for (size_t row = 0; row < source.rows; ++row)
    copy.row(static_cast<Eigen::Index>(row)) = source.get(row).head(source.columns);
  return copy;
}

inline Points copy_points(const vbc_points* points, const char* name) {
  Points copy;
  copy_points(points, name, copy);
  return copy;
}

inline Faces copy_faces(const uint32_t* indices, size_t face_count, int32_t corners) {
  if (face_count > 0 && (corners < 2 || face_count > static_cast<size_t>(INT32_MAX / corners)))
    fail("there cannot be ", face_count, " faces of ", corners, " corners");
  Faces faces(face_count, std::max(corners, 0));
  if (face_count > 0) std::copy_n(given(indices, "the indices"), faces.size(), faces.data());
  return faces;
}

}  // namespace vbc::c_api
