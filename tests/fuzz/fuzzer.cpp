// libFuzzer's entry. The environment names the parser and a folder for its files; see `run` beside this file.
#include <cstdlib>

#include "fuzz/targets.hpp"

// NOLINTNEXTLINE(readability-identifier-naming)
extern "C" int LLVMFuzzerTestOneInput(const char* data, std::size_t size) {
  is_accepted(std::getenv("EXCITA_FUZZ_TARGET"), {data, size}, std::getenv("EXCITA_FUZZ_FOLDER"));
  return 0;
}
