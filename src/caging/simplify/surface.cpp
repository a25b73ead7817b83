#include "simplify/surface.hpp"

#include <algorithm>
#include <bit>
#include <map>

#include "shape/distance.hpp"

namespace vbc::caging {

template <class Visit>
void Surface::for_each_cell(const Box& box, const Visit& visit) const {
  const auto cell_at = [&](const Vec3& point) -> Eigen::Array3i {
    return ((point - grid_origin_) / cell_size_).array().max(0).min((grid_size_ - 1).cast<double>()).cast<int>();
  };
  const Eigen::Array3i low = cell_at(box.min()), high = cell_at(box.max());
  for (int z = low.z(); z <= high.z(); ++z) {
    for (int y = low.y(); y <= high.y(); ++y) {
      for (int x = low.x(); x <= high.x(); ++x) visit(x + grid_size_.x() * (y + grid_size_.y() * z));
    }
  }
}

Surface::Surface(const Voxels& solid, Planes mirrors) : dimension_(solid.dimension()), mirrors_(mirrors) {
  std::map<Voxels::Index, int> vertex_at;  // by the voxel whose low corner it is
  const auto vertex = [&](Voxels::Index corner) {
    const auto [entry, is_new] = vertex_at.emplace(corner, positions_.size());
    if (!is_new) return entry->second;
    Vec3& position = positions_.emplace_back(solid.low_corner(corner));
    if (dimension_ == 2) position.z() = 0;
    Planes& planes = planes_.emplace_back(0);
    for (int axis = 0; axis < dimension_; ++axis) planes |= position[axis] == 0 ? mirrors & 1U << axis : 0;
    vertex_count_ += images(planes);
    faces_at_.emplace_back();
    return entry->second;
  };
  const auto add_side = [&](Voxels::Index corner, int axis, bool faces_up) {
    const Voxels::Index across = solid.stride((axis + 1) % dimension_), along = solid.stride((axis + 2) % 3);
    int first = vertex(corner), second = vertex(corner + across);
    if (dimension_ == 2) {
      if (faces_up != (axis == 0)) std::swap(first, second);
      return add_face({first, second, second});
    }
    const int third = vertex(corner + across + along);
    int fourth = vertex(corner + along);
    if (!faces_up) std::swap(second, fourth);
    add_face({first, second, third});
    add_face({first, third, fourth});
  };
  for (Voxels::Index at = 0; at < solid.count(); ++at) {
    if (!solid[at]) continue;
    for (int axis = 0; axis < dimension_; ++axis) {
      for (const Voxels::Index step : {-solid.stride(axis), solid.stride(axis)}) {
        if (solid[at + step]) continue;
        const Vec3 centre = solid.centre(at);
        const auto is_image = [&](int other) { return has_axis(mirrors, other) && centre[other] < 0; };
        if (std::ranges::none_of(std::array{0, 1, 2}, is_image)) add_side(std::max(at, at + step), axis, step > 0);
      }
    }
  }
  rebuild_grid();
}

int Surface::images(Planes planes) const { return 1 << std::popcount(mirrors_ & ~planes); }

int Surface::saving(int first, int second) const {
  return images(planes_[first]) + images(planes_[second]) - images(planes_[first] | planes_[second]);
}

std::vector<int> Surface::vertices() const {
  std::vector<int> result;
  for (int vertex = 0; vertex < std::ssize(positions_); ++vertex) {
    if (!faces_at_[vertex].empty()) result.push_back(vertex);
  }
  return result;
}

std::vector<int> Surface::neighbours(int vertex) const {
  std::vector<int> result;
  result.reserve(faces_at_[vertex].size() + 1);
  for (const int index : faces_at_[vertex]) {
    for (const int corner : faces_[index].corners) {
      if (corner != vertex && std::ranges::count(result, corner) == 0) result.push_back(corner);
    }
  }
  return result;
}

std::vector<std::pair<int, int>> Surface::edges() const {
  std::vector<std::pair<int, int>> result;
  for (const int vertex : vertices()) {
    for (const int other : neighbours(vertex)) {
      if (vertex < other) result.emplace_back(vertex, other);
    }
  }
  return result;
}

int Surface::face_with(int from, int to) const {
  for (const int index : faces_at_[from]) {
    const Facet& facet = faces_[index].corners;
    for (int k = 0; k < 3; ++k) {
      if (facet[k] == from && facet[(k + 1) % 3] == to) return index;
    }
  }
  return -1;
}

std::vector<int> Surface::faces_meeting(const Box& box) const {
  std::vector<int> result;
  result.reserve(128);
  for_each_cell(box, [&](int cell) {
    for (const int index : cells_[cell]) {
      if (faces_[index].box.intersects(box)) result.push_back(index);
    }
  });
  std::ranges::sort(result);
  result.erase(std::unique(result.begin(), result.end()), result.end());
  return result;
}

std::optional<Edit> Surface::collapse(int first, int second) const {
  std::vector<int> patch = faces_at_[first];
  for (const int index : faces_at_[second]) {
    if (std::ranges::count(faces_[index].corners, first) == 0) patch.push_back(index);
  }
  return fan_over(first, second, std::move(patch));
}

std::optional<Edit> Surface::flip(int vertex, int face) const {
  const Facet& facet = faces_[face].corners;
  const auto at = std::ranges::find(facet, vertex) - facet.begin();
  const int beyond = face_with(facet[(at + 2) % 3], facet[(at + 1) % 3]);
  if (beyond < 0) return std::nullopt;
  std::vector<int> patch = faces_at_[vertex];
  patch.push_back(beyond);
  return fan_over(vertex, vertex, std::move(patch));
}

std::optional<Edit> Surface::fan_over(int apex, int merged, std::vector<int> patch) const {
  Edit edit{apex, merged, planes_[apex] | planes_[merged], std::move(patch), {}, next_serial_};
  edit.fan.reserve(edit.patch.size() + 2);
  const auto stays = [&](int vertex) { return vertex != apex && vertex != merged; };
  for (const int index : edit.patch) {
    const Facet& facet = faces_[index].corners;
    if (dimension_ == 2) {
      if (stays(facet[0])) edit.fan.push_back({facet[0], apex, apex});
      if (stays(facet[1])) edit.fan.push_back({apex, facet[1], facet[1]});
      continue;
    }
    for (int k = 0; k < 3; ++k) {
      const int from = facet[k], to = facet[(k + 1) % 3];
      // An edge that the patch has both ways lies within it.
      if (stays(from) && stays(to) && std::erase(edit.fan, Facet{apex, to, from}) == 0)
        edit.fan.push_back({apex, from, to});
    }
  }
  for (const int index : edit.patch) {
    for (const int corner : faces_[index].corners) {
      const auto has_it = [&](const Facet& facet) { return std::ranges::count(facet, corner) > 0; };
      if (stays(corner) && std::ranges::none_of(edit.fan, has_it)) return std::nullopt;
    }
  }
  if (edit.fan.empty() || std::popcount(edit.planes) >= dimension_ || !is_disc(edit)) return std::nullopt;
  return edit;
}

/// Whether the fan and its mirror images go around the apex exactly once.
bool Surface::is_disc(const Edit& edit) const {
  const std::vector<Facet>& fan = edit.fan;
  const auto shared_planes = [&](int vertex) { return planes_[vertex] & edit.planes; };
  if (dimension_ == 2) {
    const auto end_of = [&](const Facet& edge) { return edge[0] == edit.apex ? edge[1] : edge[0]; };
    if (edit.planes != 0) return fan.size() == 1 && shared_planes(end_of(fan[0])) == 0;
    return fan.size() == 2 && end_of(fan[0]) != end_of(fan[1]);
  }
  constexpr size_t kMostSpokes = 12;
  if (fan.size() << std::popcount(edit.planes) > kMostSpokes + (edit.planes != 0 ? 4 : 0)) return false;
  const auto leaving = [&](int vertex) { return std::ranges::find(fan, vertex, [](const Facet& f) { return f[1]; }); };
  const auto arrivals = [&](int vertex) {
    return std::ranges::count(fan, vertex, [](const Facet& f) { return f[2]; });
  };
  const auto opening = std::ranges::find_if(fan, [&](const Facet& facet) { return arrivals(facet[1]) == 0; });
  const int first = (opening == fan.end() ? fan[0] : *opening)[1];
  int last = first;
  for (size_t walked = 0; walked < fan.size(); ++walked) {
    const auto next = leaving(last);
    if (next == fan.end() || (walked > 0 && (last == first || shared_planes(last) != 0))) return false;
    last = (*next)[2];
    if (arrivals(last) != 1) return false;
  }
  if (edit.planes == 0) return last == first && fan.size() >= 3;
  return last != first && fan.size() << std::popcount(edit.planes) > 2 && std::has_single_bit(shared_planes(first)) &&
         std::has_single_bit(shared_planes(last)) && (shared_planes(first) | shared_planes(last)) == edit.planes;
}

void Surface::add_face(const Facet& corners) {
  if (free_faces_.empty()) {
    free_faces_.push_back(static_cast<int>(faces_.size()));
    faces_.emplace_back();
  }
  const int index = free_faces_.back();
  free_faces_.pop_back();
  faces_[index] = {corners, box_of(corners_of(positions_, corners)), next_serial_++};
  for (const int corner : corner_span(corners)) faces_at_[corner].push_back(index);
  for_each_cell(faces_[index].box, [&](int cell) { cells_[cell].push_back(index); });
}

void Surface::remove_face(int index) {
  for (const int corner : corner_span(faces_[index].corners)) std::erase(faces_at_[corner], index);
  for_each_cell(faces_[index].box, [&](int cell) { std::erase(cells_[cell], index); });
  faces_[index].box.setEmpty();
  free_faces_.push_back(index);
}

bool Surface::is_current(const Edit& edit) const {
  return std::ranges::all_of(
      edit.patch, [&](int index) { return !faces_[index].box.isEmpty() && faces_[index].serial < edit.serial; });
}

void Surface::apply(const Edit& edit, const Vec3& apex) {
  if (edit.merged != edit.apex) vertex_count_ -= saving(edit.apex, edit.merged);
  for (const int index : edit.patch) remove_face(index);
  positions_[edit.apex] = apex;
  planes_[edit.apex] = edit.planes;
  for (const Facet& facet : edit.fan) add_face(facet);
}

void Surface::rebuild_grid() {
  Box bounds;
  double total_size = 0;
  for (const Face& face : faces_) {
    if (face.box.isEmpty()) continue;
    bounds.extend(face.box);
    total_size += face.box.sizes().maxCoeff();
  }
  grid_origin_ = bounds.min();
  cell_size_ = std::max(2 * total_size / static_cast<double>(faces_.size() - free_faces_.size()),
                        bounds.sizes().maxCoeff() / 64);
  grid_size_ = (bounds.sizes() / cell_size_).array().cast<int>() + 1;
  cells_.assign(grid_size_.prod(), {});
  for (int index = 0; index < std::ssize(faces_); ++index) {
    if (!faces_[index].box.isEmpty())
      for_each_cell(faces_[index].box, [&](int cell) { cells_[cell].push_back(index); });
  }
}

Boundary Surface::unfolded() const {
  Boundary whole;
  std::map<std::pair<int, Planes>, int> numbers;
  for (Planes image = 0; image <= mirrors_; ++image) {
    if ((image & ~mirrors_) != 0) continue;
    for (const int vertex : vertices()) {
      if (numbers.emplace(std::pair(vertex, image & ~planes_[vertex]), whole.vertices.size()).second)
        whole.vertices.push_back(reflected(positions_[vertex], image));
    }
    for (const Face& face : faces_) {
      if (face.box.isEmpty()) continue;
      Facet& facet = whole.facets.emplace_back(face.corners);
      for (int& corner : facet) corner = numbers.at({corner, image & ~planes_[corner]});
      if (std::popcount(image) % 2 == 1) facet = {facet[1], facet[0], facet[dimension_ == 2 ? 0 : 2]};
    }
  }
  return whole;
}

}  // namespace vbc::caging
