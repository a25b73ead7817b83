// A device's memory and its queue of work, for algorithms that the host puts together from stages.
#pragma once

#include "common/reweighing.hpp"
#include "network.hpp"

namespace vbc::kernels {

/// One thread uses it at a time. Only upload and download wait for the device. It must outlive what it makes.
class Workbench : public Interface {
 public:
  /// Zeros, on a cache line.
  [[nodiscard]] virtual std::shared_ptr<void> allocate(size_t bytes) = 0;
  virtual void upload(const void* source, size_t bytes, void* target) = 0;
  virtual void download(const void* source, size_t bytes, void* target) = 0;

  [[nodiscard]] virtual std::unique_ptr<Network> network(const NetworkLayout& layout, const OptimizerState& state) = 0;
  virtual void run(ReweighStage stage, const ReweighView& view) = 0;
};

/// Arrays on a workbench that live and die together.
class DeviceArrays {
 public:
  explicit DeviceArrays(Workbench& bench) : bench_(bench) {}

  template <class T>
  T* zeros(size_t count) {
    return static_cast<T*>(arrays_.emplace_back(bench_.allocate(count * sizeof(T))).get());
  }
  template <class Values>
  auto* copy(const Values& values) {
    auto* data = zeros<typename Values::value_type>(values.size());
    bench_.upload(values.data(), values.size() * sizeof(*data), data);
    return data;
  }
  template <class T>
  std::vector<T> download(const T* source, size_t count) const {
    std::vector<T> values(count);
    bench_.download(source, count * sizeof(T), values.data());
    return values;
  }

 private:
  Workbench& bench_;
  std::vector<std::shared_ptr<void>> arrays_;
};

}  // namespace vbc::kernels
