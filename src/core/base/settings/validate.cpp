#include <bit>

#include "base/settings/table.hpp"
#include "vbc/text.hpp"

namespace vbc {
namespace {

struct RangeCheck {
  template <class Number>
  void operator()(const char* name, Number value, Number least, Number most) const {
    if (!(value >= least && value <= most)) fail(name, " must be from ", least, " to ", most, ", not ", value);
  }
  template <class Choice, class Names>
  void operator()(const char* name, Choice value, const Names& names) const {
    if (static_cast<size_t>(value) >= names.size()) fail(name, " is none of its choices");
  }
  void operator()(const char* /*name*/, bool /*value*/) const {}
};

}  // namespace

void Settings::validate() const {
  for_each_setting(*this, RangeCheck());
  if (!std::has_single_bit(static_cast<unsigned>(encoding.features))) fail("encoding.features must be 1, 2, 4 or 8");
  if (network.width % kernels::kWidthMultiple != 0)
    fail("network.width must be a multiple of ", kernels::kWidthMultiple);
  if (loss.mollifier_radius > 0 && loss.mollifier_radius * loss.mollifier_sharpness < 1e-3) {
    fail("loss.mollifier_sharpness must be at least 0.001 / loss.mollifier_radius");
  }
}

}  // namespace vbc
