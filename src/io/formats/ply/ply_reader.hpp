// The header of a Stanford PLY file, and a walk over its values, as text and in both byte orders.
#pragma once

#include <algorithm>
#include <cmath>
#include <vector>

#include "base/bytes/binary.hpp"
#include "base/bytes/text.hpp"
#include "formats/splats/splats.hpp"

namespace vbc::io::ply {

/// What a property means. Those before kCorners start a run of coordinates; from kBaseHarmonic on they are a splat's.
enum Role : int {
  kPosition = 0,
  kNormal = 3,
  kColour = 6,
  kBaseHarmonic = 9,
  kOpacity = 12,
  kScale,
  kRotation = kScale + 3,
  kHarmonic = kRotation + 4,
  kCorners = kHarmonic + kMostHarmonics + 1,  // one more stands for all of a higher degree
  kEdgeEnd,
  kStrip,
  kOther
};

struct Property {
  NumberType type;
  std::optional<NumberType> length_type;  // if it is a list
  int role = kOther;
  std::string name;
};

struct Element {
  std::string name;
  size_t count = 0;
  std::vector<Property> properties;

  [[nodiscard]] bool has(int role) const { return std::ranges::count(properties, role, &Property::role) > 0; }
};

bool is_text(std::string_view bytes);

class Reader {
 public:
  explicit Reader(std::string_view content);

  [[nodiscard]] const Element& vertices() const { return *std::ranges::find(elements_, "vertex", &Element::name); }
  [[nodiscard]] const std::vector<Element>& elements() const { return elements_; }
  /// As SuperSplat packs splats. Such vertices have no roles.
  [[nodiscard]] bool is_compressed() const {
    return std::ranges::count(vertices().properties, "packed_position", &Property::name) > 0;
  }
  [[nodiscard]] bool is_binary() const { return binary_; }
  [[nodiscard]] bool is_big_endian() const { return big_endian_; }
  /// Of a binary file: what has not been walked yet.
  [[nodiscard]] std::string_view body() const { return body_; }

  /// Calls visit(row, property, value, bytes) for each of the next element's values that has a role, and end_row()
  /// after each row.
  template <class Visit, class EndRow>
  void walk(const Element& element, const Visit& visit, const EndRow& end_row) {
    for (size_t row = 0; row < element.count && !element.properties.empty(); ++row) {
      for (const Property& property : element.properties) {
        const double length =
            property.length_type ? value(*property.length_type, next(*property.length_type, element, row)) : 1;
        if (!(length >= 0 && length < 1e9)) fail(element.name, " ", row + 1, " has a list of length ", length);
        for (auto left = static_cast<size_t>(length); left > 0; --left) {
          const std::string_view bytes = next(property.type, element, row);
          if (property.role != kOther) visit(row, property, checked(row, property, value(property.type, bytes)), bytes);
        }
      }
      end_row();
    }
  }

  /// The same for all elements.
  template <class Visit, class EndRow>
  void walk(const Visit& visit, const EndRow& end_row) {
    for (const Element& element : elements_) walk(element, visit, end_row);
  }

  /// Passes the next element of a binary file, whose rows have no lists.
  void skip(const Element& element);

  void append(std::string& output, NumberType type, double value, double rest) const;

  /// Throws Error if a coordinate is not finite, but for a splat's, or an index out of range.
  [[nodiscard]] double checked(size_t row, const Property& property, double number) const {
    if (property.role >= kCorners && !(number >= (property.role == kStrip ? -1 : 0) && number < vertex_count_))
      refuse(row, property, number);
    if (property.role < kNormal && !std::isfinite(number) && !has_splats_) refuse(row, property, number);
    return number;
  }

 private:
  void read_format(std::string_view format);
  void read_element();
  void read_property();
  void check_counts() const;
  [[noreturn]] void refuse(size_t row, const Property& property, double number) const;
  [[noreturn]] static void cut_short(const Element& element, size_t row);

  std::string_view next(NumberType type, const Element& element, size_t row) {
    const std::string_view bytes = binary_ ? body_.substr(0, type.size) : reader_.word_on_any_line();
    if (bytes.size() < (binary_ ? type.size : 1)) cut_short(element, row);
    if (binary_) body_.remove_prefix(type.size);
    return bytes;
  }

  [[nodiscard]] double value(NumberType type, std::string_view bytes) const {
    return binary_ ? type.load(bytes.data(), big_endian_) : text_value(bytes);
  }
  [[nodiscard]] double text_value(std::string_view bytes) const;

  TextReader reader_;
  std::string_view body_;
  bool binary_ = false, big_endian_ = false, has_splats_ = false;
  double vertex_count_ = 0;
  std::vector<Element> elements_;
};

}  // namespace vbc::io::ply
