// The solver's tuned numbers. The posing page reads them from its scene, so that it poses alike.
#pragma once
#include <cstdlib>

namespace vbc::rigid {
inline double knob(const char* name, double value) { const char* set = std::getenv(name); return set ? std::atof(set) : value; }

/// The spring of a pin, beside an elastic energy of about one.
constexpr double kPinStrength = 1e4;

/// How much a change of volume counts.
constexpr double kPinVolume = 6, kStiffeningVolume = 2;

/// The springs to a given pose at a rigidity of a half, under which the shape gives way over about a twentieth of its
/// size.
constexpr double kTieStrength = 500;

/// The springs that draw flesh to where its joints take it: for any, for the ends of limbs, and under a skin that an
/// artist made.
inline const double kHold = knob("kHold", 500); inline const double kEndHold = knob("kEndHold", 3e4); inline const double kGivenHold = knob("kGivenHold", 5e3);

/// How much more a Jacobian's variation within a cluster counts than its mean.
inline const double kSmoothing = knob("kSmoothing", 1);

/// A bone's heat, of which more gives a narrower blend. Weights then lose the cut, and are raised to the power.
inline const double kBoneHeat = knob("kBoneHeat", 4); inline const double kSkinCut = knob("kSkinCut", 0.04); inline const double kSkinPower = knob("kSkinPower", 1.5);

/// A cage vertex may leave its skin by this multiple of how far its joints disagree. Those count whose weight is above the
/// cut.
inline const double kLeeway = knob("kLeeway", 1); inline const double kReachCut = knob("kReachCut", 0.03);

/// A joint with at least this share of the flesh keeps its volume, with that much give, after that many rounds.
inline const double kLeastChamber = knob("kLeastChamber", 2e-3); inline const double kChamberGive = knob("kChamberGive", 0.02); inline const double kPressureRounds = knob("kPressureRounds", 2);

}  // namespace vbc::rigid
