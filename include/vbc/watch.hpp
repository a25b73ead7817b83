// Following and cancelling any long call.
#pragma once

#include <functional>
#include <memory>
#include <string>
#include <vector>

#include "vbc/error.hpp"

namespace vbc {

struct Activity {
  const char* phase = "";   ///< Such as "choosing simplices". The text lasts as long as the program.
  double done = -1;         ///< The share of the phase that is done, or negative if that is not known.
  std::string notice = {};  ///< Mostly empty. It is a sentence for the user, such as why the GPU is not used.
};

/// What a call throws when its Watcher cancels it. It is no Error, since nothing was wrong.
class VBC_API Cancelled : public std::runtime_error {
 public:
  Cancelled() : std::runtime_error("the work was cancelled") {}
};

struct WatchState;

/// While it lives, the calls of vbc that this thread makes report to `callback`: when a phase starts, about twenty
/// times a second within it, and with each notice. Returning false cancels them, and an exception passes through them.
///
/// The callback runs on this thread. With set_parallel_for it may also run in a task, but never twice at once.
class VBC_API Watcher {
 public:
  explicit Watcher(std::function<bool(const Activity&)> callback);
  Watcher(const Watcher&) = delete;
  Watcher& operator=(const Watcher&) = delete;
  ~Watcher();

 private:
  std::unique_ptr<WatchState> state_;
};

struct StageTime {
  std::string stage;  ///< It starts with "read " or "write " if it only handles a file.
  bool on_gpu;
  double seconds;
};

struct ProfileState;

/// While it lives, it times the stages of the calls that this thread makes. A stage within another is taken out of that
/// one's time, and the time in no stage counts as "other work".
class VBC_API Profile {
 public:
  Profile();
  Profile(const Profile&) = delete;
  Profile& operator=(const Profile&) = delete;
  ~Profile();

  /// In the order in which they first began.
  [[nodiscard]] std::vector<StageTime> stages() const;

 private:
  std::unique_ptr<ProfileState> state_;
};

/// Names the work that is going on, for a Profile. `name` must be a literal.
class VBC_API Stage {
 public:
  explicit Stage(const char* name, bool on_gpu = false);
  Stage(const Stage&) = delete;
  Stage& operator=(const Stage&) = delete;
  ~Stage();

 private:
  ProfileState* state_ = nullptr;
  size_t outer_ = 0;
};

/// A Stage that a Watcher hears of too, unless it is within another Phase. `name` must be a literal.
class VBC_API Phase {
 public:
  explicit Phase(const char* name);
  Phase(const Phase&) = delete;
  Phase& operator=(const Phase&) = delete;
  ~Phase();

  /// Says how far the work is, from any of its tasks. Throws Cancelled as check_cancelled does.
  void reach(size_t done, size_t total) const;

 private:
  Stage stage_;
  WatchState* state_ = nullptr;
};

/// Gives this thread's Watcher its turn, if one is due, and throws Cancelled if it has cancelled.
VBC_API void check_cancelled();

}  // namespace vbc
