// A user's program, written against excita 0.1.0. Every later version must build and pass it as it stands:
// add to it, but do not adapt it.
//
//     released STORED SCRATCH    runs the checks; STORED is only read
//     released --write FOLDER    built against 0.1.0, writes the files of STORED into an empty folder
//
// The parts are headers, so that what they share is compiled once. Where a call would cost seconds to compile
// and no stored file needs it, a `requires` only matches it with its declaration.
#include <cstdio>
#include <exception>
#include <filesystem>
#include <string_view>

#include "check.hpp"
#include "checkpoints.hpp"
#include "foundations.hpp"
#include "headers.hpp"
#include "members.hpp"
#include "own_policies.hpp"
#include "policies.hpp"
#include "results.hpp"
#include "studies.hpp"

int main(int argc, char** argv) {
  const bool writes = argc == 3 && std::string_view(argv[1]) == "--write";
  if (argc != 3 || (!writes && !std::filesystem::is_directory(argv[1]))) {
    std::puts("Give the folder of stored files, or --write, and then a folder for the output.");
    return 2;
  }
  if (!writes) released::stored = argv[1];
  released::output = argv[2];
  std::filesystem::create_directories(released::output);

  const auto& tasks = writes ? released::writers : released::checks;
  for (const auto& [name, run] : tasks) {
    const int before = released::failures;
    try {
      run();
    } catch (const std::exception& error) {
      std::printf("threw: %s\n", error.what());
      ++released::failures;
    }
    std::printf("%s %s\n", released::failures == before ? "ok    " : "FAILED", name);
    std::fflush(stdout);
  }
  return tasks.empty() || released::failures > 0 ? 1 : 0;
}
