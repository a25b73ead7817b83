#include <iomanip>
#include <iostream>

#include "command.hpp"
#include "platform.hpp"
#include "reports.hpp"

namespace vbc::cli {
namespace {

constexpr std::array kCommands{&kCage,   &kTrain, &kInfo,    &kWeights, &kPose, &kSkin,    &kBind,
                               &kDeform, &kArap,  &kFit,     &kLearn,   &kBake, &kAnimate, &kPaint,
                               &kWarp,   &kView,  &kCompare, &kDoctor,  &kBench};

void print_overview(std::ostream& stream) {
  stream << "vbc: variational barycentric coordinates for cage deformation\n\nUsage: vbc COMMAND ...\n\n";
  for (const Command* command : kCommands)
    stream << "  " << std::left << std::setw(9) << command->name << command->summary << '\n';
  stream << "\n'vbc COMMAND --help' lists a command's flags, and 'vbc --version' the back ends.\n";
}

void run_command(const Command& command, int count, const char* const* words) {
  cxxopts::Options options(text("vbc ", command.name), command.summary);
  options.custom_help(command.usage).set_width(110);
  cxxopts::OptionAdder add = options.add_options();
  command.add_flags(add);
  add("threads", "Threads to use; 0 for all cores", value("0"), "N");
  add("device", "auto, cpu, cuda, or cuda:N for GPU number N", value("auto"), "NAME");
  add("profile", "Write each stage's device and seconds", value(), "FILE.json");
  add("q,quiet", "Print only warnings and errors");
  add("h,help", "Show this help");

  const cxxopts::ParseResult parsed = [&] {
    try {
      return options.parse(count, words);
    } catch (const std::exception& error) {
      wrong_call(error.what());
    }
  }();
  if (parsed.count("help") > 0) {
    std::cout << options.help();
    return;
  }
  const size_t files = parsed.unmatched().size();
  if (files < command.least_files) wrong_call("a file is missing");
  if (files > command.most_files) wrong_call("unexpected argument ", quote(parsed.unmatched()[command.most_files]));
  Monitor monitor(parsed["quiet"].as<bool>());
  const Profile profile;
  Call call(parsed, monitor);
  call.declare_files(command.declare);
  command.run(call);
  if (call.has("profile"))
    write_bytes(call.output("profile"),
                nlohmann::ordered_json{{"stages", stages_json(profile.stages())}}.dump(2) + '\n');
}

int run(int count, const char* const* words) {
  const std::string_view first = count > 1 ? words[1] : "";
  if (first == "--version") {
    const std::string backends = describe_backends();
    std::cout << "vbc " << version() << '\n' << backends;
    return 0;
  }
  if (first == "--help" || first == "-h" || first == "help") {
    print_overview(std::cout);
    return 0;
  }
  const auto* found = std::ranges::find_if(kCommands, [&](const Command* command) { return command->name == first; });
  if (found == kCommands.end()) {
    if (count > 1) std::cerr << "vbc: error: there is no command " << quote(first) << "\n\n";
    print_overview(std::cerr);
    return 2;
  }
  try {
    run_command(**found, count - 1, words + 1);
  } catch (const UsageError& error) {
    std::cerr << "vbc: error: " << error.what() << "\nUsage: vbc " << first << ' ' << (*found)->usage << '\n';
    return 2;
  }
  if (!std::cout.flush()) fail("cannot write to standard output");
  return 0;
}

}  // namespace
}  // namespace vbc::cli

int main(int count, char** words) {
  try {
    const std::vector<std::string> arguments = vbc::cli::platform::start_program(count, words);
    std::vector<const char*> pointers(arguments.size());
    std::ranges::transform(arguments, pointers.begin(), [](const std::string& word) { return word.c_str(); });
    return vbc::cli::run(static_cast<int>(pointers.size()), pointers.data());
  } catch (const vbc::Cancelled&) {
    std::cerr << "vbc: error: stopped; no file was left half written\n";
  } catch (const std::bad_alloc&) {
    std::cerr << "vbc: error: there is not enough memory\n";
  } catch (const std::exception& error) {
    std::cerr << "vbc: error: " << error.what() << '\n';
  }
  return 1;
}
