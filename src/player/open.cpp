// Checks a binding from anyone, so that playing it need check nothing.
#include "host/processor.hpp"
#include "numbers.hpp"

namespace vbc::player {
namespace {

using kernels::TilesHeader;

bool header_is_sound(const char* bytes, size_t size) {
  const auto header = read<TilesHeader>(bytes);
  const bool has_axes = header.axes[0] < 3 && header.axes[1] < 3 && header.axes[2] < 3 &&
                        (1U << header.axes[0] | 1U << header.axes[1] | 1U << header.axes[2]) == 7;
  return has_axes && header.has_gradients <= 1 && header.is_compact <= 1 &&
         (header.columns == 2 || header.columns == 3) && header.cage_count > 0 && header.cage_count < 0xffff &&
         header.window > 0 && header.window <= kNoTarget && header.vertex_count <= INT32_MAX &&
         header.tile_count <= UINT32_MAX / kTileLanes &&
         are_moderate_doubles(bytes + offsetof(TilesHeader, origin), 4) && kernels::TileSections(header).end <= size;
}

bool columns_ascend(const TileView& view, size_t first, size_t count) {
  for (size_t at = 0; at < count; ++at) {
    const uint32_t column = read<uint16_t>(view.columns(first), at);
    if (column > view.header.cage_count || (at > 0 && column <= read<uint16_t>(view.columns(first), at - 1)))
      return false;
  }
  return true;
}

/// Tiles follow each other without a gap, which also keeps the time of this check in proportion to the bytes.
bool tiles_are_sound(const TileView& view) {
  const TilesHeader& header = view.header;
  const bool is_compact = header.is_compact != 0;
  size_t unit = 0, column = 0;
  for (size_t index = 0; index < header.tile_count; ++index) {
    const TileRecord tile = view.tile(index);
    if (tile.first_unit != unit || tile.first_column != column) return false;
    if (header.has_gradients == 0 ? tile.gradient_count != 0 : !is_compact && tile.gradient_count != tile.weights())
      return false;
    unit = tile.end_unit(header);
    column += tile.weights() + (is_compact ? tile.gradient_count : 0);
    if (unit > header.unit_count || column > header.column_count) return false;
    const auto are_floats = [&](size_t first, size_t last) {
      return are_moderate_floats(view.unit(first), (last - first) * kTileUnit / sizeof(float));
    };
    const size_t gradients = tile.gradients_unit();
    if (!columns_ascend(view, tile.first_column, tile.weights()) ||
        !columns_ascend(view, tile.gradient_columns(is_compact), tile.gradient_count) ||
        !are_floats(tile.first_unit, tile.is_narrow() ? tile.weights_unit() : gradients) ||
        !are_floats(gradients, is_compact && unit > gradients ? gradients + 2 : unit))
      return false;
  }
  return true;
}

/// Each vertex must be the target of just one lane.
bool window_is_sound(const TileView& view, size_t window) {
  const size_t first = view.first_visit(window), last = view.first_visit(window + 1);
  const size_t left = view.header.vertex_count - window * view.header.window;
  const size_t size = left < view.header.window ? left : view.header.window;
  if (first > last || last > view.header.visit_count) return false;
  uint64_t seen[(kNoTarget + 1) / 64];
  std::memset(seen, 0, (size + 63) / 64 * sizeof(uint64_t));
  size_t count = 0;
  for (size_t index = first; index < last; ++index) {
    const Visit visit = view.visit(index);
    if (visit.tile >= view.header.tile_count) return false;
    for (const uint16_t target : visit.targets) {
      if (target == kNoTarget) continue;
      if (target >= size || (seen[target / 64] >> target % 64 & 1) != 0) return false;
      seen[target / 64] |= uint64_t{1} << target % 64;
      ++count;
    }
  }
  return count == size;
}

vbc_play_status check(const char*& bytes, size_t size) {
  // In a file, the length of a JSON header and that header come first.
  if (size > 8 && bytes[8] == '{' && read<uint32_t>(bytes) != kernels::kTilesMagic) {
    const auto skipped = read<uint64_t>(bytes);
    if (skipped > size - 8) return VBC_PLAY_DAMAGED;
    bytes += 8 + static_cast<size_t>(skipped);
    size -= 8 + static_cast<size_t>(skipped);
  }
  if (size < 8 || read<uint32_t>(bytes) != kernels::kTilesMagic) return VBC_PLAY_NOT_A_BINDING;
  if (read<uint32_t>(bytes, 1) > kernels::kTilesVersion) return VBC_PLAY_NEWER_FORMAT;
  if (read<uint32_t>(bytes, 1) < kernels::kTilesVersion || size < sizeof(TilesHeader) || !header_is_sound(bytes, size))
    return VBC_PLAY_DAMAGED;
  const TileView view(bytes);
  bool is_sound = are_moderate_doubles(view.at(view.sections.cage), size_t{3} * view.header.cage_count) &&
                  tiles_are_sound(view) && view.first_visit(0) == 0 &&
                  view.first_visit(static_cast<size_t>(view.sections.window_count)) == view.header.visit_count;
  for (size_t window = 0; is_sound && window < view.sections.window_count; ++window)
    is_sound = window_is_sound(view, window);
  return is_sound ? VBC_PLAY_OK : VBC_PLAY_DAMAGED;
}

}  // namespace

vbc_playable playable_of(const void* data, int lanes) {
  const auto header = read<TilesHeader>(static_cast<const char*>(data));
  return {header.vertex_count,
          header.cage_count,
          header.window,
          static_cast<int32_t>(header.columns),
          static_cast<int32_t>(header.has_gradients),
          static_cast<int32_t>(header.is_compact),
          lanes,
          data};
}

}  // namespace vbc::player

vbc_play_status vbc_play_open(const void* bytes, size_t size, vbc_playable* binding) {
  if (binding == nullptr) return VBC_PLAY_BAD_JOB;
  *binding = {};
  if (bytes == nullptr) return VBC_PLAY_NOT_A_BINDING;
  const char* start = static_cast<const char*>(bytes);
  const vbc_play_status status = vbc::player::check(start, size);
  if (status == VBC_PLAY_OK) *binding = vbc::player::playable_of(start, vbc::kernels::widest_lanes());
  return status;
}

const char* vbc_play_describe(vbc_play_status status) {
  switch (status) {
    case VBC_PLAY_OK:
      return "";
    case VBC_PLAY_NOT_A_BINDING:
      return "this is not a vbc binding, or it has format 1; 'vbc bind OLD.vbb -o NEW.vbb' converts that";
    case VBC_PLAY_NEWER_FORMAT:
      return "the binding needs a newer player";
    case VBC_PLAY_DAMAGED:
      return "the binding is damaged or cut short";
    case VBC_PLAY_BAD_JOB:
      return "an array is missing or has the wrong columns or stride, or the range is not within the mesh";
    case VBC_PLAY_NO_GRADIENTS:
      return "the binding was made without gradients";
    case VBC_PLAY_NO_ROOM:
      return "there is not enough memory";
    case VBC_PLAY_NOT_FINITE:
      return "the cage, a joint or a time is not finite";
    case VBC_PLAY_NO_RIG:
      return "the binding has no joints or clips; 'vbc learn' and 'vbc bake' make those";
  }
  return "this is no status of the player's";
}
