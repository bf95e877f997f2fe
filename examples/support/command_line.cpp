#include "command_line.hpp"

#include <CLI/CLI.hpp>
#include <exception>
#include <iostream>

CommandLine::CommandLine(const std::string& description) : app_(std::make_unique<CLI::App>(description)) {}

CommandLine::~CommandLine() = default;

template <class T>
void CommandLine::option(const std::string& name, T& variable, const std::string& help) {
  app_->add_option(name, variable, help)->capture_default_str();
}

template void CommandLine::option(const std::string&, double&, const std::string&);
template void CommandLine::option(const std::string&, int&, const std::string&);
template void CommandLine::option(const std::string&, std::uint64_t&, const std::string&);
template void CommandLine::option(const std::string&, std::string&, const std::string&);
template void CommandLine::option(const std::string&, std::vector<double>&, const std::string&);

void CommandLine::flag(const std::string& name, bool& variable, const std::string& help) {
  app_->add_flag(name, variable, help);
}

int CommandLine::run(int argc, char** argv, const std::function<void()>& example) {
  try {
    app_->parse(argc, argv);
    example();
    return 0;
  } catch (const CLI::ParseError& error) {
    return app_->exit(error);
  } catch (const std::exception& error) {
    std::cerr << "Error: " << error.what() << '\n';
    return 1;
  }
}
