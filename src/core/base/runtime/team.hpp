// vbc's own threads. OpenMP's would need a library at run time, and would hang in the child of a fork.
#pragma once

namespace vbc {

using Task = void (*)(void* context, int index);

/// Runs task 0 on the calling thread and each other on a thread of its own, which is the same from call to call. While
/// the caller waits for those, it calls while_waiting(context) now and then. None of them may throw.
void run_on_team(int count, Task task, void (*while_waiting)(void* context), void* context);

/// Waits for all of those threads to end. None may be at work.
void dismiss_teams();

}  // namespace vbc
