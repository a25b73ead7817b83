// The solver's tuned numbers. The posing page reads them from its scene, so that it poses alike.
#pragma once

namespace vbc::rigid {

/// The springs of a pin, and of all the flesh that bones hold, beside an elastic energy of about one.
constexpr double kPinStrength = 1e4, kHoldStrength = 3e4;
/// How much a change of volume counts. A bent joint needs more, since its bones leave it no other way to give.
constexpr double kPinVolume = 6, kJointVolume = 30, kStiffeningVolume = 2;
/// The springs to a given pose at a rigidity of a half, under which the shape gives way over about a twentieth of its
/// size.
constexpr double kTieStrength = 500;
/// A bone holds the flesh this near to its middle, in lengths of the bone, and a last joint that which lies this far
/// beyond it, in radii of the limb.
constexpr double kHeldMiddle = 0.15, kFreeTip = 0.5;
/// A long bone holds more: all but this many radii at each end.
constexpr double kFreeJoint = 1.5;
/// Flesh is held half as firmly if this share of its weights is on vertices that another limb needs.
constexpr double kMostContested = 0.02;

}  // namespace vbc::rigid
