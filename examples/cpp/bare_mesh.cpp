// From a mesh that has no cage to a deformed one: bare_mesh MESH OUTPUT
#include <iostream>
#include <vbc/caging.hpp>
#include <vbc/io.hpp>
#include <vbc/vbc.hpp>

int main(int count, char** words) {
  if (count != 3) {
    std::cerr << "usage: bare_mesh MESH OUTPUT\n";
    return 2;
  }
  try {
    vbc::Mesh mesh = vbc::read_mesh(words[1]);
    const vbc::CageMesh cage = vbc::make_cage(mesh.vertices, mesh.triangles, {.vertices = 60});
    const vbc::Binding binding = vbc::train(cage.to_cage()).bind(mesh.vertices);

    // Lift the cage's highest vertex.
    vbc::Points pose = cage.vertices;
    Eigen::Index highest = 0;
    const double height = pose.col(1).maxCoeff(&highest) - pose.col(1).minCoeff();
    pose(highest, 1) += 0.2 * height;
    mesh.vertices = binding.deform(pose);
    vbc::write_mesh(words[2], mesh);
  } catch (const std::exception& error) {
    std::cerr << error.what() << '\n';
    return 1;
  }
}
