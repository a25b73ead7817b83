// An animation from the cage at rest to a pose, with its progress: animate CAGE MESH POSED_CAGE OUTPUT.glb
#include <iostream>
#include <vbc/animate.hpp>
#include <vbc/vbc.hpp>

int main(int count, char** words) {
  if (count != 5) {
    std::cerr << "usage: animate CAGE MESH POSED_CAGE OUTPUT.glb\n";
    return 2;
  }
  try {
    std::string phase;
    const vbc::Watcher watcher([&](const vbc::Activity& activity) {
      if (phase != activity.phase) std::cerr << (phase = activity.phase) << '\n';
      return true;  // false would cancel
    });
    vbc::Warnings warnings;
    const vbc::Cage cage = vbc::read_cage(words[1]);
    const vbc::Asset mesh = vbc::Asset(words[2]).as_gltf(warnings);
    const vbc::Binding binding = vbc::train(cage).bind(mesh.vertices(), {.gradients = true});
    const vbc::Inbetweens cages(cage, {cage.vertices(), vbc::read_pose(words[3], cage, warnings)});
    const auto cage_at = [&](int frame) { return cages.at(frame / 24.0); };
    vbc::write_bytes(words[4], vbc::make_animation(mesh, binding, cage_at, 25, 24, words[4]).glb);
    for (const std::string& warning : warnings) std::cerr << warning << '\n';
  } catch (const std::exception& error) {
    std::cerr << error.what() << '\n';
    return 1;
  }
}
