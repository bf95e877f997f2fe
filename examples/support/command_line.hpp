#pragma once

#include <cstdint>
#include <functional>
#include <memory>
#include <string>
#include <vector>

namespace CLI {
class App;
}

/// The options of an example. CLI11 does the work, and is compiled once behind this.
class CommandLine {
 public:
  explicit CommandLine(const std::string& description);
  CommandLine(const CommandLine&) = delete;
  CommandLine& operator=(const CommandLine&) = delete;
  ~CommandLine();

  /// The variable's present value is the default. T is double, int, std::uint64_t, std::string or
  /// std::vector<double>.
  template <class T>
  void option(const std::string& name, T& variable, const std::string& help);
  void flag(const std::string& name, bool& variable, const std::string& help);

  /// Parses the arguments and runs the example. Returns the exit status, after printing any error.
  int run(int argc, char** argv, const std::function<void()>& example);

 private:
  std::unique_ptr<CLI::App> app_;
};
