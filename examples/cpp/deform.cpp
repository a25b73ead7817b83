// Usage: deform CAGE MESH POSED_CAGE OUT
#include <iostream>
#include <vbc/io.hpp>
#include <vbc/vbc.hpp>

int main(int count, char** words) try {
  if (count != 5) throw vbc::Error("usage: deform CAGE MESH POSED_CAGE OUT");
  const vbc::Cage cage = vbc::read_cage(words[1]);
  vbc::Mesh mesh = vbc::read_mesh(words[2]);

  const vbc::Model model = vbc::train(cage, {.energy = vbc::Energy::weighted_tv});
  const vbc::Binding binding = model.bind(mesh.vertices);            // once
  binding.deform(vbc::read_mesh(words[3]).vertices, mesh.vertices);  // every frame; allocates nothing

  vbc::write_mesh(words[4], mesh);
} catch (const std::exception& error) {
  std::cerr << error.what() << '\n';
  return 1;
}
