// libFuzzer's entry for the CellML translator, which is too large to join the other targets in one program.
#include <cstdlib>
#include <excita/cellml/translate.hpp>
#include <filesystem>
#include <fstream>
#include <string_view>

// NOLINTNEXTLINE(readability-identifier-naming)
extern "C" int LLVMFuzzerTestOneInput(const char* data, std::size_t size) {
  const std::filesystem::path file =
      std::filesystem::path(std::getenv("EXCITA_FUZZ_FOLDER")) / "input.cellml";
  std::ofstream(file, std::ios::binary) << std::string_view(data, size);
  try {
    excita::cellml::translate(file);
  } catch (const excita::Error&) {
    return 0;  // anything else escapes
  }
  return 0;
}
