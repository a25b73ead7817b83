// All that the program asks of the operating system: its arguments, its console and its signals.
#pragma once

#include <string>
#include <vector>

namespace vbc::cli::platform {

/// Sets up the console, and returns the arguments in UTF-8.
std::vector<std::string> start_program(int count, char** words);

bool error_stream_is_terminal();

/// Whether file names that differ only in case are usually the same file.
bool ignores_case();

/// From now on Ctrl-C, a request to terminate and a closed terminal only count.
void catch_interrupts();
bool is_interrupted();
/// Of those, the ones that came from the keyboard.
int ctrl_c_count();

}  // namespace vbc::cli::platform
