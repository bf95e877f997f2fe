#pragma once

#include <filesystem>
#include <functional>
#include <string>
#include <vector>

std::filesystem::path fixture(const std::string& name);

/// A folder that lasts as long as the object.
class ScratchFolder {
 public:
  ScratchFolder();
  ScratchFolder(const ScratchFolder&) = delete;
  ScratchFolder& operator=(const ScratchFolder&) = delete;
  ~ScratchFolder();

  const std::filesystem::path& path() const { return path_; }
  std::filesystem::path operator/(const std::string& name) const { return path_ / name; }
  std::filesystem::path write(const std::string& name, const std::string& bytes) const;

 private:
  std::filesystem::path path_;
};

std::string contents(const std::filesystem::path& path);

/// `text` with the first `from`, which must be there, replaced.
std::string replaced(std::string text, const std::string& from, const std::string& to);

/// Runs a script of tests/ in the system's Python, and returns its exit status.
int run_python(const std::string& script, const std::filesystem::path& argument);

int run_program(std::vector<std::string> words);

/// The wait status of a copy of this process that runs `action`, which must start no threads.
int status_of_child(const std::function<int()>& action, int kill_after_microseconds = 0);
