// The solver's tuned numbers. The posing page reads them from its scene, so that it poses alike.
#pragma once

namespace vbc::rigid {

/// The spring of a pin, beside an elastic energy of about one.
constexpr double kPinStrength = 1e4;

/// How much a change of volume counts.
constexpr double kPinVolume = 6, kStiffeningVolume = 2;

/// After a longer step of a pin, rounds alone would crush the flesh around it, so the pose leaps first.
constexpr double kFarStep = 0.005;

/// The springs to a given pose at a rigidity of a half, under which the shape gives way over about a twentieth of its
/// size.
constexpr double kTieStrength = 500;

/// The springs that draw flesh to where its joints take it. A skin that an artist made is followed more closely.
constexpr double kHold = 500, kGivenHold = 5e3;

/// Those that steady the end of a limb. An artist's ends are often hair, which is too fine for the cage to follow.
constexpr double kEndHold = 4e6, kGivenEndHold = 3e4;

/// An end is steadied half as firmly if its own joints disagree by this share of how far it is off.
constexpr double kEndDoubt = 0.16;

/// How much more a Jacobian's variation within a cluster counts than its mean.
constexpr double kSmoothing = 5;

/// A bone's heat, of which more gives a narrower blend. Weights then lose the cut, and are raised to the power.
constexpr double kBoneHeat = 5, kSkinCut = 0.04, kSkinPower = 1.5;

/// A cage vertex may leave its skin by this multiple of how far its joints disagree. Those count whose weight is above
/// the cut.
constexpr double kLeeway = 1.3, kReachCut = 0.02;

/// A chamber with at least this share of the flesh keeps its volume, with that much give, after that many rounds.
constexpr double kLeastChamber = 2e-3, kChamberGive = 0.05;
constexpr int kPressureRounds = 3;

}  // namespace vbc::rigid
