#include <algorithm>
#include <string_view>
#include <utility>

#include "base/runtime/context.hpp"
#include "base/runtime/stopwatch.hpp"

namespace vbc {

struct ProfileState {
  /// Gives the time since the last change to the stage that is ending, and returns that stage.
  size_t change_to(size_t next) {
    const double now = watch.seconds();
    stages[current].seconds += now - std::exchange(since, now);
    return std::exchange(current, next);
  }

  ProfileState* outer = nullptr;
  std::vector<StageTime> stages{{"other work", false, 0}};
  size_t current = 0;
  Stopwatch watch;
  double since = 0;
};

Profile::Profile() : state_(std::make_unique<ProfileState>()) {
  state_->outer = std::exchange(thread_context().profile, state_.get());
}

Profile::~Profile() { thread_context().profile = state_->outer; }

std::vector<StageTime> Profile::stages() const {
  state_->change_to(state_->current);
  return state_->stages;
}

Stage::Stage(const char* name, bool on_gpu) {
  const Context context = thread_context();
  if (context.profile == nullptr || context.in_task) return;
  std::string own = name;
  if (own.starts_with("reading ")) own.replace(0, 7, "read");
  if (own.starts_with("writing ")) own.replace(0, 7, "write");
  std::vector<StageTime>& stages = context.profile->stages;
  const size_t index =
      std::ranges::find_if(stages,
                           [&](const StageTime& known) { return known.stage == own && known.on_gpu == on_gpu; }) -
      stages.begin();
  if (index == stages.size()) stages.push_back({std::move(own), on_gpu, 0});
  state_ = context.profile;
  outer_ = state_->change_to(index);
}

Stage::~Stage() {
  if (state_ != nullptr) state_->change_to(outer_);
}

}  // namespace vbc
