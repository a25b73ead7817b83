#include "platform.hpp"

#include <atomic>
#include <csignal>
#include <cstdio>

#ifdef _WIN32
// clang-format off
#include <windows.h>
#include <shellapi.h>
// clang-format on
#include "vbc/text.hpp"
#else
#include <unistd.h>
#endif

namespace vbc::cli::platform {
namespace {

std::atomic<bool> interrupt_seen = false;
std::atomic<int> ctrl_cs = 0;

}  // namespace

bool is_interrupted() { return interrupt_seen; }
int ctrl_c_count() { return ctrl_cs; }

#ifdef _WIN32

std::vector<std::string> start_program(int /*count*/, char** /*words*/) {
  ::SetConsoleOutputCP(CP_UTF8);
  int count = 0;
  wchar_t** words = ::CommandLineToArgvW(::GetCommandLineW(), &count);
  std::vector<std::string> arguments;
  for (int index = 0; index < count; ++index) arguments.push_back(text(std::filesystem::path(words[index])));
  ::LocalFree(words);
  return arguments;
}

bool error_stream_is_terminal() {
  const HANDLE stream = ::GetStdHandle(STD_ERROR_HANDLE);
  DWORD mode = 0;
  return ::GetConsoleMode(stream, &mode) != 0 &&
         ::SetConsoleMode(stream, mode | ENABLE_VIRTUAL_TERMINAL_PROCESSING) != 0;
}

bool ignores_case() { return true; }

void catch_interrupts() {
  ::SetConsoleCtrlHandler(
      [](DWORD event) -> BOOL {
        interrupt_seen = true;
        if (event == CTRL_C_EVENT) ++ctrl_cs;
        // After a closed console, the process ends as soon as this returns.
        if (event != CTRL_C_EVENT && event != CTRL_BREAK_EVENT) ::Sleep(INFINITE);
        return TRUE;
      },
      TRUE);
}

#else

std::vector<std::string> start_program(int count, char** words) {
  std::signal(SIGXFSZ, SIG_IGN);  // so that a limit on file sizes is an error like a full disk
  std::signal(SIGPIPE, SIG_IGN);  // so that a closed log does not end a run
  return {words, words + count};
}

bool error_stream_is_terminal() { return ::isatty(STDERR_FILENO) != 0; }

bool ignores_case() {
#ifdef __APPLE__
  return true;
#else
  return false;
#endif
}

void catch_interrupts() {
  struct sigaction action {};
  struct sigaction on_hangup {};
  action.sa_handler = [](int signal) {
    interrupt_seen = true;
    if (signal == SIGINT) ++ctrl_cs;
  };
  action.sa_flags = SA_RESTART;
  ::sigaction(SIGINT, &action, nullptr);
  ::sigaction(SIGTERM, &action, nullptr);
  // Under nohup the run is meant to go on.
  ::sigaction(SIGHUP, nullptr, &on_hangup);
  if (on_hangup.sa_handler != SIG_IGN) ::sigaction(SIGHUP, &action, nullptr);
}

#endif

}  // namespace vbc::cli::platform
