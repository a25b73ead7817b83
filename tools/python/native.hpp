// What the files of vbc._native share.
#pragma once

#include <nanobind/eigen/dense.h>
#include <nanobind/nanobind.h>
#include <nanobind/stl/array.h>
#include <nanobind/stl/filesystem.h>
#include <nanobind/stl/optional.h>
#include <nanobind/stl/pair.h>
#include <nanobind/stl/string.h>
#include <nanobind/stl/tuple.h>
#include <nanobind/stl/vector.h>

#include <chrono>

#include "vbc/watch.hpp"

namespace nb = nanobind;

namespace vbc {

inline void warn_in_python(const std::string& sentence) {
  const nb::gil_scoped_acquire lock;
  if (PyErr_WarnEx(PyExc_UserWarning, sentence.c_str(), 1) != 0) throw nb::python_error();
}

/// While it lives, other Python threads run, Ctrl-C stops vbc's work, and its notices become warnings.
class Unlocked {
 public:
  Unlocked() : watcher_([this](const Activity& activity) { return hear(activity); }) {}

 private:
  bool hear(const Activity& activity) {
    // Taking the lock can mean waiting for another thread, which a short call should not have to do.
    if (activity.notice.empty() && std::chrono::steady_clock::now() < start_ + std::chrono::milliseconds(50))
      return true;
    const nb::gil_scoped_acquire lock;
    if (!activity.notice.empty()) warn_in_python(activity.notice);
    if (PyErr_CheckSignals() != 0) throw nb::python_error();
    return true;
  }

  std::chrono::steady_clock::time_point start_ = std::chrono::steady_clock::now();
  nb::gil_scoped_release release_;
  Watcher watcher_;
};

using LongCall = nb::call_guard<Unlocked>;

void bind_cuda(nb::module_& module);
void bind_learning(nb::module_& module);
void bind_posing(nb::module_& module);
void bind_rigging(nb::module_& module);
void bind_toolkit(nb::module_& module);

}  // namespace vbc
