#include "storage/cage_tensors.hpp"

#include <algorithm>
#include <utility>

#include "vbc/text.hpp"
#include "weights/cage/cage_data.hpp"

namespace vbc::io {

void add_cage(const Cage& cage, TensorWriter& writer) {
  const CageData& data = cage.data();
  writer.add("cage.vertices", data.vertices.data(), data.vertices.rows(), data.vertices.cols());
  writer.add("cage.colours", data.colours.data(), data.colours.rows(), 3);
  writer.add("cage.facets", data.facets.data(), data.facets.rows(), data.facets.cols());
  std::vector<int> inner;
  for (const int vertex : data.domain.inner_vertices()) inner.push_back(data.columns[vertex]);
  writer.add("cage.inner_vertices", inner.data(), inner.size());
  std::vector<int> corners;
  for (const std::vector<int>& polygon : data.polygons) {
    corners.insert(corners.end(), polygon.begin(), polygon.end());
    corners.push_back(-1);
  }
  if (!corners.empty()) writer.add("cage.polygons", corners.data(), corners.size());
}

Cage read_cage_tensors(const TensorReader& reader) {
  const auto vertices = reader.read<double>("cage.vertices");
  const auto colours = reader.read<double>("cage.colours");
  const auto facets = reader.read<int>("cage.facets");
  CageData cage = cage_from_facets(Points::Map(vertices.values.data(), vertices.rows, vertices.columns),
                                   Faces::Map(facets.values.data(), facets.rows, facets.columns),
                                   reader.read<int>("cage.inner_vertices").values);
  set_colours(Points::Map(colours.values.data(), colours.rows, colours.columns), cage);
  if (!reader.has("cage.polygons")) return to_cage(std::move(cage));
  const std::vector<int> corners = reader.read<int>("cage.polygons").values;
  std::vector<int> polygon;
  for (const int corner : corners) {
    if (corner < -1 || corner >= cage.vertices.rows()) fail("a face of the cage has a vertex out of range");
    corner < 0 ? cage.polygons.push_back(std::exchange(polygon, {})) : polygon.push_back(corner);
  }
  return to_cage(std::move(cage));
}

}  // namespace vbc::io
