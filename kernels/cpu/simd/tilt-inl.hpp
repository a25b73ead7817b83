// Tilts a group's shares until their mean position is at each point, and normalises them.
// Included once for each instruction set by kernel_set.cpp, inside that set's namespace.

HWY_INLINE bool any_positive(const PerPoint& values) {
  auto largest = load(values, 0);
  for (int lane = kStep; lane < kGroupSize; lane += kStep) largest = hn::Max(largest, load(values, lane));
  return !hn::AllFalse(Eight(), largest > hn::Zero(Eight()));
}

HWY_INLINE Positions load(const PerPoint3& vectors, int lane) {
  return {load(vectors.x, lane), load(vectors.y, lane), load(vectors.z, lane)};
}
HWY_INLINE void store(const Positions& vector, PerPoint3& vectors, int lane) {
  store(vector.x, vectors.x, lane);
  store(vector.y, vectors.y, lane);
  store(vector.z, vectors.z, lane);
}
HWY_INLINE EightVec dot_of(const Positions& a, const Positions& b) {
  return hn::MulAdd(a.x, b.x, hn::MulAdd(a.y, b.y, a.z * b.z));
}
HWY_INLINE void add_to(Positions& sum, EightVec factor, const Positions& vector) {
  sum = {hn::MulAdd(factor, vector.x, sum.x), hn::MulAdd(factor, vector.y, sum.y), hn::MulAdd(factor, vector.z, sum.z)};
}

/// With kSlopes, each round is differentiated too.
template <bool kSlopes>
class Tilt {
 public:
  Tilt(const MixGeometry& geometry, MixGroup& group) : geometry_(geometry), group_(group) {}

  HWY_INLINE void run() {
    for (int lane = 0; lane < kGroupSize; lane += kStep) sum<false>(lane);
    for (int round = 0;; ++round) {
      PerPoint open, misses;
      VBC_EACH_LANE {
        const Float3 mean = 1 / total_.at[lane] * moment_.at(lane);
        misses.at[lane] = total_.at[lane] > 1e-20F ? dot(mean, mean) : 1;
        open.at[lane] = dot(mean, mean) > kTiltSettled * kTiltSettled ? 1 : 0;
      }
      group_.squared_misses = misses;
      // A point that needs no tilt still has neighbours that do.
      const float is_first = kSlopes && round == 0 ? 1 : 0;
      if (round == kMostTiltRounds || (!any_positive(open) && is_first == 0)) break;
      VBC_EACH_LANE slope_.set(lane, open.at[lane] * system(lane).cancel(moment_.at(lane)));
      if constexpr (kSlopes) {
        for (int lane = 0; lane < kGroupSize; lane += kStep) carry(lane);
        VBC_EACH_LANE {
          const TiltSystem own = system(lane);
          const float counts = greater(open.at[lane], is_first), total = total_.at[lane];
          const Float3 moment = moment_.at(lane), slope = slope_.at(lane);
          turnings_[0].set(lane, counts * own.turning({1, 0, 0}, turnings_[0].at(lane), total, moment, slope));
          turnings_[1].set(lane, counts * own.turning({0, 1, 0}, turnings_[1].at(lane), total, moment, slope));
          turnings_[2].set(lane,
                           counts * own.turning({0, 0, depth_step_}, turnings_[2].at(lane), total, moment, slope));
        }
      }
      for (int lane = 0; lane < kGroupSize; lane += kStep) sum<true>(lane);
    }
    for (int lane = 0; lane < kGroupSize; lane += kStep) normalise(lane);
  }

 private:
  [[nodiscard]] HWY_INLINE TiltSystem system(int lane) const { return {squares_.at(lane), products_.at(lane)}; }

  /// Calls visit(share, its source's offset from the points).
  template <class Visit>
  HWY_INLINE void for_each_item(int lane, const Visit& visit) const {
    const Eight d;
    const Positions point = load(group_.points, lane);
    const Float3 *means = geometry_.node_means.data(), *vertices = geometry_.vertices.data();
    SlopedLanes* share = group_.shares.data();
    for (const int32_t source : std::span(group_.sources.data(), group_.count)) {
      const Float3& at = source >= 0 ? means[source] : vertices[~source];
      visit(*share++, Positions{hn::Set(d, at.x) - point.x, hn::Set(d, at.y) - point.y, hn::Set(d, at.z) - point.z});
    }
  }

  /// Sets the shares' moments, after tilting them by the last slope if `kApplies`.
  template <bool kApplies>
  HWY_INLINE void sum(int lane) {
    const Eight d;
    const auto zero = hn::Zero(d), one = hn::Set(d, 1.0F);
    const Positions slope = load(slope_, lane);
    Positions moment{zero, zero, zero}, squares = moment, products = moment;
    auto total = hn::Set(d, 1e-30F);
    for_each_item(lane, [&](SlopedLanes& item, const Positions& offset) HWY_ATTR {
      auto share = load(item.values, lane);
      if constexpr (kApplies) {
        const auto t = dot_of(slope, offset), bent = hn::Set(d, -0.25F) / t;
        const auto is_straight = t > hn::Set(d, -0.5F);
        const auto factor = hn::IfThenElse(is_straight, one + t, bent);
        if constexpr (kSlopes) {
          const auto rate = hn::IfThenElse(is_straight, share, hn::Set(d, 4.0F) * bent * bent * share);
          const auto along = [&](const PerPoint& before, int axis, EightVec own_slope) HWY_ATTR {
            return hn::MulAdd(rate, dot_of(load(turnings_[axis], lane), offset) - own_slope,
                              factor * load(before, lane));
          };
          store({along(item.slopes.x, 0, slope.x), along(item.slopes.y, 1, slope.y), along(item.slopes.z, 2, slope.z)},
                item.slopes, lane);
        }
        store(share = share * factor, item.values, lane);
      }
      const auto wx = share * offset.x, wy = share * offset.y, wz = share * offset.z;
      total = total + share;
      moment = {moment.x + wx, moment.y + wy, moment.z + wz};
      squares = {hn::MulAdd(wx, offset.x, squares.x), hn::MulAdd(wy, offset.y, squares.y),
                 hn::MulAdd(wz, offset.z, squares.z)};
      products = {hn::MulAdd(wy, offset.z, products.x), hn::MulAdd(wz, offset.x, products.y),
                  hn::MulAdd(wx, offset.y, products.z)};
    });
    store(total, total_, lane);
    store(moment, moment_, lane);
    store(squares, squares_, lane);
    store(products, products_, lane);
  }

  /// Sets turnings_ to what TiltSystem::turning takes as `carried`.
  HWY_INLINE void carry(int lane) {
    const auto zero = hn::Zero(Eight());
    const Positions slope = load(slope_, lane);
    Positions x{zero, zero, zero}, y = x, z = x;
    for_each_item(lane, [&](const SlopedLanes& item, const Positions& offset) HWY_ATTR {
      const auto factor = hn::Set(Eight(), 1.0F) + dot_of(slope, offset);
      add_to(x, factor * load(item.slopes.x, lane), offset);
      add_to(y, factor * load(item.slopes.y, lane), offset);
      add_to(z, factor * load(item.slopes.z, lane), offset);
    });
    store(x, turnings_[0], lane);
    store(y, turnings_[1], lane);
    store(z, turnings_[2], lane);
  }

  HWY_INLINE void normalise(int lane) {
    const auto zero = hn::Zero(Eight()), one = hn::Set(Eight(), 1.0F), inverse = one / load(total_, lane);
    const std::span items(group_.shares.data(), group_.count);
    Positions excess{zero, zero, zero};
    if constexpr (kSlopes) {
      for (const SlopedLanes& item : items) add_to(excess, one, load(item.slopes, lane));
    }
    for (SlopedLanes& item : items) {
      const auto share = load(item.values, lane) * inverse;
      store(share, item.values, lane);
      if constexpr (kSlopes) {
        Positions slope = load(item.slopes, lane);
        add_to(slope, hn::Neg(share), excess);
        store({slope.x * inverse, slope.y * inverse, slope.z * inverse}, item.slopes, lane);
      }
    }
  }

  const MixGeometry& geometry_;
  MixGroup& group_;
  float depth_step_ = geometry_.dimension == 3 ? 1 : 0;  // how far a step along z moves the point
  PerPoint total_{};
  PerPoint3 moment_{}, squares_{}, products_{}, slope_{}, turnings_[3]{};
};
