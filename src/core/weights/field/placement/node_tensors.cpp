#include "weights/field/placement/node_tensors.hpp"

#include <algorithm>

#include "base/bytes/safetensors.hpp"

namespace vbc::io {
namespace {

std::vector<Patch> read_patches(const TensorReader& reader, const Cage& cage) {
  const std::vector<int> corners = reader.read_table<int>("patches.corners", kAnyRows, 3);
  const std::vector<float> values = reader.read_table<float>("patches.values", corners.size() / 3, 3);
  std::vector<Patch> patches;
  for (size_t at = 0; at < corners.size(); at += 3) {
    Patch& patch = patches.emplace_back(Patch{{}, values[at], values[at + 1], values[at + 2] != 0});
    for (int k = 0; k < 3; ++k) patch.corners[k] = domain_vertex(cage, corners[at + k], "a patch");
  }
  return patches;
}

kernels::SparseRows read_foreign(const TensorReader& reader, size_t node_count) {
  const std::vector<int> entries = reader.read_table<int>("nodes.foreign", kAnyRows, 2);
  kernels::SparseRows foreign;
  for (size_t at = 0; at < entries.size(); at += 2) {
    const auto node = static_cast<size_t>(entries[at]);
    if (node < foreign.size() || node >= node_count) fail("the nodes' foreign patches are out of order");
    while (foreign.size() < node) foreign.end_row();
    const int patch = entries[at + 1];
    foreign.add(patch < 0 ? kernels::Term{~patch, 1} : kernels::Term{patch, 0});
  }
  while (foreign.size() < node_count) foreign.end_row();
  return foreign;
}

std::vector<Mirror> read_mirrors(const TensorReader& reader, const Cage& cage) {
  const size_t count = cage.data().columns.size();
  const std::vector<int> axes = reader.read_table<int>("mirrors.axes", kAnyRows, 1);
  const std::vector<int> images = reader.read_table<int>("mirrors.vertices", axes.size() * count, 1);
  std::vector<Mirror> mirrors;
  for (size_t index = 0; index < axes.size(); ++index) {
    Mirror& mirror = mirrors.emplace_back(Mirror{axes[index], {}});
    for (const int image : std::span(images).subspan(index * count, count))
      mirror.vertices.push_back(domain_vertex(cage, image, "a mirror"));
  }
  return mirrors;
}

}  // namespace

void add_nodes(const Cage& cage, const NodeSet& set, TensorWriter& writer) {
  const std::vector<int>& columns = cage.data().columns;
  std::vector<float> balls, volumes, patch_values;
  std::vector<int> foreign, corners, axes, images;
  for (size_t index = 0; index < set.nodes.size(); ++index) {
    const Node& node = set.nodes[index];
    balls.insert(balls.end(), {node.position.x, node.position.y, node.position.z, node.radius});
    volumes.push_back(node.volume);
    for (const auto [patch, cuts_ball] : set.foreign.row(index))
      foreign.insert(foreign.end(), {static_cast<int>(index), cuts_ball != 0 ? ~patch : patch});
  }
  for (const Patch& patch : set.patches) {
    for (const int vertex : patch.corners) corners.push_back(columns[vertex]);
    patch_values.insert(patch_values.end(), {patch.share, patch.radius, patch.two_sided ? 1.0F : 0.0F});
  }
  for (const Mirror& mirror : set.mirrors) {
    axes.push_back(mirror.axis);
    for (const int vertex : mirror.vertices) images.push_back(columns[vertex]);
  }
  writer.add("nodes.spacings", set.spacings.data(), set.spacings.size());
  writer.add("nodes.balls", balls.data(), set.nodes.size(), 4);
  writer.add("nodes.volumes", volumes.data(), volumes.size());
  writer.add("nodes.foreign", foreign.data(), foreign.size() / 2, 2);
  writer.add("patches.corners", corners.data(), set.patches.size(), 3);
  writer.add("patches.values", patch_values.data(), set.patches.size(), 3);
  writer.add("mirrors.axes", axes.data(), axes.size());
  writer.add("mirrors.vertices", images.data(), images.size());
}

std::shared_ptr<const NodeSet> read_nodes(const TensorReader& reader, const Cage& cage) {
  const std::vector<float> balls = reader.read_table<float>("nodes.balls", kAnyRows, 4);
  const std::vector<float> volumes = reader.read_table<float>("nodes.volumes", balls.size() / 4, 1);
  std::vector<Node> nodes;
  for (size_t at = 0; at < balls.size(); at += 4)
    nodes.push_back({{balls[at], balls[at + 1], balls[at + 2]}, balls[at + 3], volumes[at / 4]});
  return std::make_shared<const NodeSet>(NodeSet{reader.read<float>("nodes.spacings").values,
                                                 read_patches(reader, cage), std::move(nodes),
                                                 read_foreign(reader, volumes.size()), read_mirrors(reader, cage)});
}

}  // namespace vbc::io
