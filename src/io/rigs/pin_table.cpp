#include "rigs/pin_table.hpp"

#include <map>
#include <set>

#include "formats/mesh_data.hpp"
#include "formats/text/table.hpp"

namespace vbc::io {
namespace {

struct PinRow {
  TextReader line;
  std::string name, parent;
  Vec3 rest, target, turn;
  Vec3 size = Vec3::Ones();  // the length and the girth
};

bool names_no_parent(std::string_view cell) {
  return parse_number(cell) == -1 ||
         std::ranges::count(std::array{"", "-", "none", "null", "na", "n/a", "<na>", "nan"}, lower_case(cell)) > 0;
}

struct PinTable : Table {
  PinTable(std::string_view content, bool needs_targets) : Table(content, {kPositionNames}) {
    if (!has_header()) {
      if (!names().empty() || (width() != 4 && width() != 6))
        fail("it needs a header with the columns x, y, z, to_x, to_y and to_z");
      rest = {0, 1, width() == 6 ? 2 : -1};
      target = width() == 6 ? Columns{3, 4, 5} : Columns{2, 3, -1};
      return;
    }
    rest = position_columns(*this, 0);
    target = along_axes("to");
    turn = along_axes("turn");
    if (turn[2] < 0) turn[2] = find("turn");
    if (!needs_targets || (std::ranges::max(target) < 0 && std::max(length, girth) >= 0)) target = rest;
    for (int axis = 0; axis < 3; ++axis) {
      if ((rest[axis] < 0) != (target[axis] < 0))
        fail("its header has no column ", target[axis] < 0 ? "to_" : "", "xyz"[axis]);
    }
    if (parent >= 0 && name < 0) fail("its header has a column parent, but no column name");
    for (int axis = 0; axis < 3; ++axis) {
      for (const int column : {rest[axis], target[axis]}) {
        if (!unit(column).empty() && !unit(rest[0]).empty() && unit(column) != unit(rest[0]))
          fail("its columns are in different units, ", quote(unit(rest[0])), " and ", quote(unit(column)));
      }
      const std::string_view angle = unit(turn[axis]);
      if (angle.starts_with("rad")) degrees[axis] = 1 / kDegree;
      if (!angle.empty() && !angle.starts_with("rad") && !angle.starts_with("deg") && angle != "°")
        fail("its turns must be in degrees or radians, not in ", quote(angle));
    }
    for (const int column : {length, girth}) {
      if (!unit(column).empty() && unit(column) != "factor")
        fail("its column ", names()[column], " is a factor, and has no unit");
    }
  }

  [[nodiscard]] int find_any(std::initializer_list<const char*> choices) const {
    const auto* found = std::ranges::find_if(choices, [&](const char* choice) { return find(choice) >= 0; });
    return found == choices.end() ? -1 : find(*found);
  }

  /// A column that is not read must not hold what was meant to pose.
  void check_other_columns() const {
    for (int column = 0; column < std::ssize(names()); ++column) {
      const std::string& title = names()[column];
      const std::array read{turn[0], turn[1], turn[2], name, parent};
      if (std::ranges::count(read, column) > 0) continue;
      if (title.starts_with("turn") || title.starts_with("rot") || title.find("parent") != std::string::npos)
        fail("vbc does not know its column ", quote(title), "; the names are parent, turn_x, turn_y and turn_z");
      if (name < 0 || parent >= 0 || column == frame) continue;
      std::set<std::string_view> own, named;
      bool is_other = true;
      for_each_row([&](const TextReader& /*line*/, const Cells& cells) {
        own.insert(cells[name]);
        if (!names_no_parent(cells[column])) named.insert(cells[column]);
        is_other = is_other && cells[column] != cells[name];
      });
      if (is_other && !named.empty() && !parse_number(*named.begin()) && std::ranges::includes(own, named))
        fail("its column ", quote(title), " holds the names of other rows; call it parent if it is one, or remove it");
    }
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
               name < 0 ? "" : cell_text(cells[name]),
               parent < 0 ? "" : cell_text(cells[parent]),
               Vec3::Zero(),
               Vec3::Zero(),
               Vec3::Zero()};
    for (int axis = 0; axis < 3; ++axis) {
      if (rest[axis] >= 0) row.rest[axis] = line.number(cells[rest[axis]]);
      if (target[axis] >= 0) row.target[axis] = line.number(cells[target[axis]]);
      if (turn[axis] >= 0 && !cells[turn[axis]].empty())
        row.turn[axis] = degrees[axis] * line.number(cells[turn[axis]]);
    }
    for (int at = 0; const int column : {length, girth}) {
      if (column >= 0 && !cells[column].empty()) row.size[at] = line.number(cells[column]);
      if (!(row.size[at++] > 0)) line.fail_here("a bone's length and girth are factors, and must be positive");
    }
    return row;
  }

  Columns rest{}, target{}, turn{-1, -1, -1};
  Vec3 degrees = Vec3::Ones();  // in a unit of each turn
  int name = find_any({"name", "joint", "bone", "joint_name", "bone_name"}),
      parent = find_any({"parent", "parent_name", "parent name", "parentname", "parents"}), frame = find("frame"),
      length = find("length"), girth = find("girth");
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
    auto found = numbers.find(row.parent);
    // pandas writes a column of whole numbers as 0.0 and 1.0 if one cell is empty.
    if (const auto number = parse_number(row.parent);
        found == numbers.end() && number && std::abs(*number) < 1e15 && *number == std::floor(*number))
      found = numbers.find(std::to_string(static_cast<int64_t>(*number)));
    const bool is_root = names_no_parent(row.parent);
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
  table.check_other_columns();
  std::map<double, std::vector<PinRow>> frames;
  table.for_each_row([&](const TextReader& line, const Table::Cells& cells) {
    constexpr size_t kMostFrames = 100'000;
    std::vector<PinRow>& rows = frames[table.frame < 0 ? 0 : line.number(cells[table.frame])];
    if (rows.size() == kMaxPins) line.fail_here("this is past the limit of ", kMaxPins, " pins or joints");
    if (frames.size() > kMostFrames) line.fail_here("this is past the limit of ", kMostFrames, " frames");
    rows.push_back(table.read(line, cells));
  });
  if (frames.empty()) fail("it has no rows");
  const std::vector<PinRow>& first = frames.begin()->second;
  const int columns = table.rest[2] < 0 ? 2 : 3;
  PinMotion motion{{gather(first, &PinRow::rest, columns)}, {}};
  if (table.parent < 0) refuse_totals(to_vectors(motion.pins.rest));
  if (table.parent >= 0) motion.pins.parents = find_parents(first);
  if (table.name >= 0) std::ranges::transform(first, std::back_inserter(motion.pins.names), &PinRow::name);
  if (std::max(table.length, table.girth) >= 0 && table.parent < 0)
    fail("a length or a girth is for bones, which need a column parent");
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
    if (std::max(table.length, table.girth) >= 0) motion.frames.back().sizes = gather(rows, &PinRow::size, 2);
  }
  return motion;
}

}  // namespace vbc::io

namespace vbc {

PinMotion parse_pins(std::string bytes) { return io::parse_pin_table(std::move(bytes), true); }

PinMotion read_pins(const Path& path) {
  return about_file(path, [&] { return parse_pins(read_bytes(path)); });
}

}  // namespace vbc
