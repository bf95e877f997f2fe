#include "support/files.hpp"

#include <spawn.h>
#include <sys/wait.h>
#include <unistd.h>

#include <array>
#include <cstdlib>
#include <fstream>
#include <sstream>
#include <stdexcept>

namespace fs = std::filesystem;

fs::path fixture(const std::string& name) { return fs::path(EXCITA_TESTS_FOLDER) / "io/fixtures" / name; }

ScratchFolder::ScratchFolder() {
  std::string pattern = fs::temp_directory_path() / "excita-test-XXXXXX";
  if (mkdtemp(pattern.data()) == nullptr) throw std::runtime_error("no scratch folder");
  path_ = pattern;
}

ScratchFolder::~ScratchFolder() {
  std::error_code ignored;
  fs::remove_all(path_, ignored);
}

fs::path ScratchFolder::write(const std::string& name, const std::string& bytes) const {
  std::ofstream(path_ / name, std::ios::binary) << bytes;
  return path_ / name;
}

std::string contents(const fs::path& path) {
  std::ostringstream bytes;
  bytes << std::ifstream(path, std::ios::binary).rdbuf();
  return bytes.str();
}

std::string replaced(std::string text, const std::string& from, const std::string& to) {
  return text.replace(text.find(from), from.size(), to);
}

int run_python(const std::string& script, const fs::path& argument) {
  std::string python = fs::exists("/usr/bin/python3") ? "/usr/bin/python3" : "python3";
  std::string file = fs::path(EXCITA_TESTS_FOLDER) / script, word = argument;
  const std::array<char*, 4> words{python.data(), file.data(), word.data(), nullptr};
  pid_t child = 0;
  int status = -1;
  if (posix_spawnp(&child, python.c_str(), nullptr, nullptr, words.data(), environ) == 0)
    waitpid(child, &status, 0);
  return status;
}
