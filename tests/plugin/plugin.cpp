// An engine's plug-in that has vbc linked in, and makes it start threads.
#include "host/parallel.hpp"

extern "C" __attribute__((visibility("default"))) void work(bool shuts_down) {
  vbc::on_each_thread(3, [](size_t /*thread*/) {});
  if (shuts_down) vbc::shutdown();
}
