#include "binding/tiles/pack.hpp"

#include "base/bytes/binary.hpp"
#include "host/parallel.hpp"
#include "vbc/text.hpp"

namespace vbc {
namespace {

using kernels::kTileLanes;
using kernels::kTileUnit;
using kernels::TileRecord;
using kernels::TilesHeader;
using Lanes = Tile::Lanes;

/// Writes one run of tiles, whose offsets count from its own start.
class TileWriter {
 public:
  TileWriter(const CageData& cage, const TilesHeader& header) : cage_(&cage), header_(&header) {}

  void add(const Tile& tile, const Points& points, std::span<const uint32_t> rows) {
    TileRecord& record = records.emplace_back(
        TileRecord{static_cast<uint32_t>(units.size() / kTileUnit), static_cast<uint32_t>(columns.size()), 0, 0});
    for (int axis = 0; axis < 3; ++axis) {
      Lanes rest = Lanes::Zero();
      for (int lane = 0; lane < kTileLanes && axis < points.cols(); ++lane)
        rest[lane] = static_cast<float>(points(rows[lane], axis) - header_->origin[axis]);
      put(rest);
    }
    header_->is_compact != 0 ? add_compact(tile, record) : add_whole(tile, record);
  }

  std::string units;
  std::vector<TileRecord> records;
  std::vector<uint16_t> columns;

 private:
  template <class Number>
  void put(const Eigen::Array<Number, kTileLanes, 1>& lanes) {
    units += io::bytes_of(lanes.data(), kTileLanes);
  }

  void add_column(int32_t vertex) {
    columns.push_back(
        static_cast<uint16_t>(vertex < std::ssize(cage_->columns) ? cage_->columns[vertex] : cage_->vertices.rows()));
  }

  /// The unit box's axis for a column of the bound points.
  [[nodiscard]] size_t axis_of(int column) const {
    return header_->columns == 3 ? std::ranges::find(cage_->box.axes, column) - cage_->box.axes.begin() : column;
  }

  void add_whole(const Tile& tile, TileRecord& record) {
    for (const Tile::Entry& entry : tile.entries) {
      add_column(entry.vertex);
      put(entry.weight);
    }
    record.weight_count = static_cast<uint16_t>(tile.entries.size());
    if (!tile.has_gradients) return;
    record.gradient_count = record.weight_count;
    const auto per_unit = static_cast<float>(1 / cage_->box.size);
    for (const Tile::Entry& entry : tile.entries) {
      for (int column = 0; column < 3; ++column) put<float>(per_unit * entry.slope[axis_of(column)]);
    }
  }

  void add_compact(const Tile& tile, TileRecord& record) {
    const bool is_narrow = std::ranges::all_of(
        tile.entries, [](const Tile::Entry& entry) { return (entry.weight >= 0 && entry.weight < 1).all(); });
    for (const Tile::Entry& entry : tile.entries) {
      if (!entry.weight.any()) continue;
      add_column(entry.vertex);
      is_narrow ? put<uint16_t>((entry.weight / kernels::kWeightStep).cast<uint16_t>()) : put(entry.weight);
      ++record.weight_count;
    }
    if (is_narrow) record.weight_count |= TileRecord::kNarrow;
    if (tile.has_gradients) add_compact_gradients(tile, record);
  }

  /// Rounding the running sum, and not each slope, keeps their sum at zero.
  void add_compact_gradients(const Tile& tile, TileRecord& record) {
    Lanes step = Lanes::Constant(1e-20F);
    for (const Tile::Entry& entry : tile.entries) {
      for (const Lanes& slope : entry.slope) step = step.max(slope.abs() / 32760);
    }
    put<float>(step / static_cast<float>(cage_->box.size));
    std::array<Lanes, 3> owed{Lanes::Zero(), Lanes::Zero(), Lanes::Zero()};
    for (const Tile::Entry& entry : tile.entries) {
      const auto is_used = (entry.slope[0] != 0 || entry.slope[1] != 0 || entry.slope[2] != 0).eval();
      if (!is_used.any()) continue;
      add_column(entry.vertex);
      for (int column = 0; column < 3; ++column) {
        const Lanes rounded = is_used.select((owed[column] += entry.slope[axis_of(column)] / step).rint(), 0);
        owed[column] -= rounded;
        put<int16_t>(rounded.cast<int16_t>());
      }
      ++record.gradient_count;
    }
  }

  const CageData* cage_;
  const TilesHeader* header_;
};

TilesHeader start_header(const CageData& cage, const Points& points, int columns, const TilePlan& plan,
                         PackOptions options) {
  if (plan.rows.size() > INT32_MAX) fail("there are too many points for one binding");
  TilesHeader header{};
  header.magic = kernels::kTilesMagic;
  header.version = kernels::kTilesVersion;
  header.has_gradients = options.gradients ? 1 : 0;
  header.is_compact = options.compact ? 1 : 0;
  header.columns = columns;
  header.cage_count = static_cast<uint32_t>(cage.vertices.rows());
  header.vertex_count = static_cast<uint32_t>(points.rows());
  header.window = plan.window;
  header.tile_count = static_cast<uint32_t>(plan.rows.size() / kTileLanes);
  header.visit_count = static_cast<uint32_t>(plan.visits.size());
  header.size = cage.box.size;
  const Vec3 corner = in_columns(cage.box, cage.vertices, cage.columns[0], columns);
  for (int axis = 0; axis < 3; ++axis) {
    header.axes[axis] = cage.box.axes[axis];
    // This far out, a float near the cage differs from that origin by another float, so no digit is lost.
    if (std::abs(corner[axis]) > 3 * cage.box.size) header.origin[axis] = static_cast<float>(corner[axis]);
  }
  return header;
}

}  // namespace

Vec3 in_columns(const UnitBox& box, const Points& vertices, Eigen::Index row, int columns) {
  Vec3 given(vertices(row, 0), vertices(row, 1), vertices.cols() == 3 ? vertices(row, 2) : 0);
  if (columns == vertices.cols()) return given;
  if (columns == 2) return {given[box.axes[0]], given[box.axes[1]], 0};
  Vec3 vertex;
  vertex(box.axes) = Vec3(given[0], given[1], box.origin[2]);
  return vertex;
}

std::shared_ptr<const TileBytes> pack_tiles(const CageData& cage, const Points& points, int columns,
                                            const TilePlan& plan, PackOptions options, const PrepareBatch& prepare) {
  // A batch keeps all threads busy, and is small beside a binding that is large enough to matter.
  constexpr size_t kTilesPerRun = 32;
  const size_t batch_size = kTileLanes * kTilesPerRun * 16 * std::max(thread_count(options.threads), 2);
  TilesHeader header = start_header(cage, points, columns, plan, options);
  const auto bytes = std::make_shared<TileBytes>();
  bytes->append(io::bytes_of(&header, 1));
  std::vector<TileRecord> records;
  std::vector<uint16_t> all_columns;
  std::vector<Vec3> units;
  std::vector<TileWriter> runs;
  for (size_t start = 0; start < plan.rows.size(); start += batch_size) {
    const auto rows = std::span(plan.rows).subspan(start, std::min(batch_size, plan.rows.size() - start));
    units.resize(rows.size());
    std::ranges::transform(rows, units.begin(), [&](uint32_t row) { return cage.box.to_unit(points, row); });
    const FillTile fill = prepare(start, units);
    runs.resize((rows.size() / kTileLanes + kTilesPerRun - 1) / kTilesPerRun, {cage, header});
    parallel_runs(rows.size() / kTileLanes, kTilesPerRun, options.threads, [&](size_t first, size_t last) {
      Tile tile;
      tile.has_gradients = options.gradients;
      TileWriter run = std::move(runs[first / kTilesPerRun]);  // its neighbours share its cache line
      for (size_t index = first; index < last; ++index) {
        std::copy_n(&units[index * kTileLanes], kTileLanes, tile.points.begin());
        fill(index, tile);
        if (options.compact) tile.thin_out(cage.domain, options.tolerance, options.influences);
        run.add(tile, points, rows.subspan(index * kTileLanes, kTileLanes));
      }
      runs[first / kTilesPerRun] = std::move(run);
    });
    for (TileWriter& run : runs) {
      if (header.unit_count + run.units.size() / kTileUnit > UINT32_MAX)
        fail("there are too many weights for one binding");
      for (const TileRecord& record : run.records)
        records.push_back({record.first_unit + header.unit_count, record.first_column + header.column_count,
                           record.weight_count, record.gradient_count});
      header.unit_count += static_cast<uint32_t>(run.units.size() / kTileUnit);
      header.column_count += static_cast<uint32_t>(run.columns.size());
      all_columns.insert(all_columns.end(), run.columns.begin(), run.columns.end());
      bytes->append(run.units);
      run.units.clear();
      run.records.clear();
      run.columns.clear();
    }
  }

  const auto size = static_cast<size_t>(kernels::TileSections(header).end);
  bytes->set_capacity(size);
  std::memcpy(bytes->data(), &header, sizeof header);
  for (Eigen::Index row = 0; row < cage.vertices.rows(); ++row)
    bytes->append(io::bytes_of(in_columns(cage.box, cage.vertices, row, columns).data(), 3));
  bytes->append_array(records);
  bytes->append_array(plan.window_starts);
  bytes->append_array(plan.visits);
  bytes->append_array(all_columns);
  bytes->append(std::string(size - bytes->view().size(), '\0'));
  return bytes;
}

}  // namespace vbc
