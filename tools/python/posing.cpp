// The part of vbc._native that poses by pins and bones.
#include "native.hpp"
#include "vbc/rig.hpp"

namespace vbc {

void bind_posing(nb::module_& module) {
  nb::class_<Poser>(module, "Poser")
      .def("__init__",
           [](Poser* poser, const Model& model, const Points& vertices, const Faces& triangles, int device, int gpu,
              int threads) {
             const Unlocked unlocked;
             new (poser) Poser(model, vertices, triangles, {static_cast<Device>(device), threads, nullptr, gpu});
           })
      .def(
          "set_pins",
          [](Poser& poser, const Points& rest, const std::vector<int>& parents, const std::vector<std::string>& names) {
            poser.set_pins({rest, parents, names});
          },
          LongCall())
      .def(
          "move",
          [](Poser& poser, const Points& targets, const Points& turns, const Points& sizes, int rounds) {
            return Points(poser.follow({targets, turns, sizes}, rounds));
          },
          LongCall())
      .def(
          "stiffen",
          [](Poser& poser, const Points& pose, double rigidity) { return Points(poser.stiffen(pose, rigidity)); },
          LongCall())
      .def("start_from", &Poser::start_from)
      .def("warnings", &Poser::warnings);
  module.def(
      "read_skeleton",
      [](const Path& path) {
        Pins pins = read_skeleton(path);
        return std::tuple(std::move(pins.rest), std::move(pins.parents), std::move(pins.names));
      },
      LongCall());
}

}  // namespace vbc
