// The program behind excita_add_cell(). It turns a CellML file into a header.
#include <cstdio>
#include <exception>
#include <excita/cellml/detail/command.hpp>

int main(int count, char** words) {
  try {
    const std::string printed = excita::cellml::detail::run_command({words + 1, words + count});
    if (std::fputs(printed.c_str(), stdout) >= 0 && std::fflush(stdout) == 0) return 0;
    std::perror("excita-cellml");
  } catch (const std::exception& error) {
    std::fprintf(stderr, "excita-cellml: %s\n", error.what());
  }
  return 1;
}
