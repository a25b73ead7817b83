#include "formats/splats/splat_table.hpp"

#include "formats/splats/splats.hpp"
#include "vbc/text.hpp"

namespace vbc::io {
namespace {

std::set<size_t> broken_rows(const SplatTable& table) {
  std::set<size_t> broken;
  for (Eigen::Index row = 0; row < table.rows.rows(); ++row) {
    if (!table.rows.row(row).allFinite()) broken.insert(row);
  }
  return broken;
}

size_t first_sound(const std::set<size_t>& broken, size_t count) {
  size_t sound = 0;
  while (broken.contains(sound)) ++sound;
  if (sound == count) fail("none of its splats is made of finite numbers");
  return sound;
}

}  // namespace

SplatTable::SplatTable(size_t count, int harmonic_count) {
  check_vertex_count(count);
  rows.setZero(static_cast<Eigen::Index>(count), kHarmonics + harmonic_count);
}

std::string describe_broken_splats(size_t count) {
  return count == 0 ? ""
                    : text(counted(count, "splat has", "splats have"),
                           " a value that is not a finite number, and did not move");
}

void hide_broken_splats(const std::set<size_t>& broken, MeshData& mesh) {
  if (broken.empty()) return;
  const Vec3 stand_in = mesh.vertices[first_sound(broken, mesh.vertices.size())];
  for (const size_t row : broken) {
    mesh.vertices[row] = stand_in;
    if (!mesh.opacities.empty()) mesh.opacities[row] = 0;
  }
  mesh.loss += (mesh.loss.empty() ? "" : "; ") + describe_broken_splats(broken.size());
}

void mend_broken_splats(SplatTable& table) {
  const std::set<size_t> broken = broken_rows(table);
  if (broken.empty()) return;
  Eigen::RowVectorXf hidden = table.rows.row(static_cast<Eigen::Index>(first_sound(broken, table.rows.rows())));
  hidden[SplatTable::kAlpha] = 0;
  for (const size_t row : broken) table.rows.row(static_cast<Eigen::Index>(row)) = hidden;
}

Eigen::Vector4d unit_turn(const SplatTable& table, Eigen::Index row) {
  const Eigen::Vector4d turn = Eigen::Vector4f::Map(&table.rows(row, SplatTable::kTurn)).cast<double>();
  return turn.squaredNorm() > 0 ? turn.normalized() : Eigen::Vector4d::UnitX();
}

MeshData to_mesh(const SplatTable& table) {
  MeshData mesh;
  mesh.has_extras = mesh.has_directions = mesh.needs_jacobians = mesh.is_single = true;
  mesh.loss = table.loss;
  for (const auto& row : table.rows.rowwise()) {
    mesh.vertices.emplace_back(row[0], row[1], row[2]);
    mesh.colours.emplace_back(
        (0.5 + kConstantHarmonic * Eigen::Array3f::Map(&row.coeffRef(SplatTable::kBase)).cast<double>()).max(0).min(1));
    mesh.opacities.push_back(row[SplatTable::kAlpha]);
  }
  hide_broken_splats(broken_rows(table), mesh);
  return mesh;
}

void move_splats(const Move& move, SplatTable& table) {
  for (Eigen::Index row = 0; row < table.rows.rows(); ++row) {
    if (!table.rows.row(row).allFinite()) continue;
    float* const values = &table.rows(row, 0);
    Eigen::Vector3f::Map(values) = move.vertices[row].cast<float>();
    if (move.jacobians.rows() == 0) continue;
    Eigen::Map<Eigen::Vector3f> scales(values + SplatTable::kLogScales);
    Splat splat{scales.cast<double>(), 3, unit_turn(table, row), {}, table.harmonic_count()};
    std::copy_n(values + SplatTable::kHarmonics, splat.harmonic_count, splat.harmonics.begin());
    deform_splat(jacobian_at(move.jacobians, row), splat);
    scales = splat.log_scales.cast<float>();
    Eigen::Vector4f::Map(values + SplatTable::kTurn) = splat.rotation.cast<float>();
    std::copy_n(splat.harmonics.begin(), splat.harmonic_count, values + SplatTable::kHarmonics);
  }
}

}  // namespace vbc::io
