#include "rigs/pin_table.hpp"

#include <map>

#include "formats/mesh_data.hpp"
#include "formats/text/table.hpp"

namespace vbc::io {
namespace {

struct PinRow {
  TextReader line;
  std::string name, parent;
  Vec3 rest, target, turn;
};

struct PinTable : Table {
  PinTable(std::string_view content, bool needs_targets) : Table(content, {kPositionNames}) {
    if (!has_header()) {
      if (width() != 4 && width() != 6) fail("it needs a header with the columns x, y, z, to_x, to_y and to_z");
      rest = {0, 1, width() == 6 ? 2 : -1};
      target = width() == 6 ? Columns{3, 4, 5} : Columns{2, 3, -1};
      return;
    }
    rest = position_columns(*this, 0);
    target = along_axes("to");
    turn = along_axes("turn");
    if (turn[2] < 0) turn[2] = find("turn");
    if (!needs_targets) target = rest;
    for (int axis = 0; axis < 3; ++axis) {
      if ((rest[axis] < 0) != (target[axis] < 0))
        fail("its header has no column ", target[axis] < 0 ? "to_" : "", "xyz"[axis]);
    }
    if (parent >= 0 && name < 0) fail("its header has a column parent, but no column name");
  }

  [[nodiscard]] Columns along_axes(const std::string& prefix) const {
    Columns columns{-1, -1, -1};
    for (int axis = 0; axis < 3; ++axis) {
      for (const char* joint : {"_", " ", ".", "-", ""})
        columns[axis] = std::max(columns[axis], find(prefix + joint + "xyz"[axis]));
    }
    return columns;
  }

  [[nodiscard]] PinRow read(const TextReader& line, const Cells& cells) const {
    PinRow row{line,
               name < 0 ? "" : std::string(cells[name]),
               parent < 0 ? "" : std::string(cells[parent]),
               Vec3::Zero(),
               Vec3::Zero(),
               Vec3::Zero()};
    for (int axis = 0; axis < 3; ++axis) {
      if (rest[axis] >= 0) row.rest[axis] = line.number(cells[rest[axis]]);
      if (target[axis] >= 0) row.target[axis] = line.number(cells[target[axis]]);
      if (turn[axis] >= 0 && !cells[turn[axis]].empty()) row.turn[axis] = line.number(cells[turn[axis]]);
    }
    return row;
  }

  Columns rest{}, target{}, turn{-1, -1, -1};
  int name = find("name"), parent = find("parent"), frame = find("frame");
};

std::vector<int> find_parents(const std::vector<PinRow>& rows) {
  std::map<std::string, int> numbers;
  for (const PinRow& row : rows) {
    if (row.name.empty()) row.line.fail_here("this joint has no name");
    if (!numbers.emplace(row.name, numbers.size()).second)
      row.line.fail_here("the joint ", quote(row.name), " is there twice");
  }
  std::vector<int> parents;
  for (const PinRow& row : rows) {
    const auto found = numbers.find(row.parent);
    const std::string lower = lower_case(row.parent);
    const bool is_root = std::ranges::count(std::array{"", "-", "-1", "none", "null", "na", "nan"}, lower) > 0;
    if (found == numbers.end() && !is_root)
      row.line.fail_here("the joint ", quote(row.name), " has the parent ", quote(row.parent), ", which is not there");
    parents.push_back(found == numbers.end() ? -1 : found->second);
  }
  return parents;
}

Points gather(const std::vector<PinRow>& rows, Vec3 PinRow::*member, int columns) {
  std::vector<Vec3> vectors(rows.size());
  std::ranges::transform(rows, vectors.begin(), member);
  return to_points(vectors, columns);
}

}  // namespace

PinMotion parse_pin_table(std::string bytes, bool needs_targets) {
  const std::string content = decode_text(std::move(bytes));
  const PinTable table(content, needs_targets);
  std::map<double, std::vector<PinRow>> frames;
  table.for_each_row([&](const TextReader& line, const Table::Cells& cells) {
    frames[table.frame < 0 ? 0 : line.number(cells[table.frame])].push_back(table.read(line, cells));
  });
  if (frames.empty()) fail("it has no rows");
  const std::vector<PinRow>& first = frames.begin()->second;
  const int columns = table.rest[2] < 0 ? 2 : 3;
  PinMotion motion{{gather(first, &PinRow::rest, columns)}, {}};
  if (table.parent >= 0) motion.pins.parents = find_parents(first);
  if (table.name >= 0) std::ranges::transform(first, std::back_inserter(motion.pins.names), &PinRow::name);
  check_pins(motion.pins);
  for (const auto& [number, rows] : frames) {
    if (rows.size() != first.size())
      rows.back().line.fail_here("frame ", number, " has ", counted(rows.size(), "pin", "pins"), ", but the first has ",
                                 first.size());
    for (size_t pin = 0; pin < rows.size(); ++pin) {
      if (rows[pin].rest != first[pin].rest)
        rows[pin].line.fail_here("each frame must list the same pins at rest, in the same order");
    }
    const Points turns = gather(rows, &PinRow::turn, 3);
    motion.frames.push_back(
        {gather(rows, &PinRow::target, columns), columns == 2 ? turns.rightCols(1) : turns.rightCols(3)});
  }
  return motion;
}

}  // namespace vbc::io

namespace vbc {

PinMotion parse_pins(std::string bytes) { return io::parse_pin_table(std::move(bytes), true); }

PinMotion read_pins(const Path& path) {
  return about_file(path, [&] { return parse_pins(read_bytes(path)); });
}

Pins read_skeleton(const Path& path) {
  if (!extension_of(path).starts_with(".gl"))
    return about_file(path, [&] { return io::parse_pin_table(read_bytes(path), false).pins; });
  Pins joints = own_skeleton(Asset(path));
  if (joints.rest.rows() == 0) fail(path, ": it has no skin, and so no skeleton");
  return joints;
}

}  // namespace vbc
