#pragma once

#include <filesystem>
#include <fstream>
#include <map>
#include <string>
#include <string_view>
#include <vector>

#include "excita/cellml/translate.hpp"

// The command line of the program excita-cellml.
namespace excita::cellml::detail {

inline constexpr std::string_view usage =
    "Usage: excita-cellml FILE.cellml [OPTION VALUE]...\n"
    "Turns a cell in CellML into a C++ header for excita.\n"
    "  --name Cell        the name of the struct; by default that of the output file, or Cell\n"
    "  --output Cell.hpp  where to write the header; by default it is printed\n"
    "  --potential C.V    the membrane potential, as component.variable, if it is not found\n"
    "  --stimulus C.I     the stimulus current to take out, or none\n"
    "  --depfile FILE     where to list the files that were read, as a rule for make\n";

/// The file has the key "".
inline std::map<std::string, std::string> parsed_command(const std::vector<std::string>& words) {
  std::map<std::string, std::string> given;
  for (std::size_t k = 0; k < words.size(); ++k) {
    const std::size_t equals = words[k].find('=');
    std::string option = words[k].starts_with('-') ? words[k].substr(0, equals) : "", value = words[k];
    if (option == "-o") option = "--output";
    if (!option.empty()) {
      if (!option.starts_with("--") || usage.find("  " + option + " ") == std::string_view::npos)
        throw InvalidInput("There is no option ", option, ".\n", usage);
      value = equals != std::string::npos ? words[k].substr(equals + 1) : ++k < words.size() ? words[k] : "";
      if (value.empty()) throw InvalidInput("The option ", option, " needs a value.\n", usage);
    }
    if (!given.emplace(option, value).second)
      throw InvalidInput("Give only one ", option.empty() ? "file" : option, ".\n", usage);
  }
  if (given[""].empty()) throw InvalidInput("Name a CellML file.\n", usage);
  return given;
}

inline std::string escaped_for_make(const std::filesystem::path& path) {
  std::string escaped;
  for (const char c : std::filesystem::absolute(path).string()) {
    if (c == ' ' || c == '#' || c == '$') escaped += c == '$' ? '$' : '\\';
    escaped += c;
  }
  return escaped;
}

/// Leaves no part of a file behind, which a build would take for the whole.
inline void write_text(const std::filesystem::path& path, const std::string& contents,
                       const Translation& source) {
  std::error_code error;
  for (const std::filesystem::path& file : source.files) {
    if (std::filesystem::equivalent(file, path, error))
      throw InvalidInput("Writing ", path.string(), " would destroy the model. Choose another name.");
  }
  std::ofstream stream(path, std::ios::binary);
  const bool was_opened = stream.is_open();
  if (stream << contents << std::flush) return;
  if (was_opened && std::filesystem::is_regular_file(path, error)) std::filesystem::remove(path, error);
  throw FileError(path.string(), " cannot be written. Check that its folder exists and has room.");
}

/// Does what the words after the program's name ask for, and returns what is to be printed: the header, or
/// its warnings if it goes to a file.
inline std::string run_command(const std::vector<std::string>& words) {
  for (const std::string& word : words) {
    if (word == "--help" || word == "-h") return std::string(usage);
  }
  std::map<std::string, std::string> given = parsed_command(words);
  const std::filesystem::path output = given["--output"], depfile = given["--depfile"];
  if (output.empty() && !depfile.empty())
    throw InvalidInput("--depfile names the header. Give --output too.");
  Options options{.potential = given["--potential"], .stimulus = given["--stimulus"]};
  if (!output.empty()) options.name = output.stem().string();
  if (!given["--name"].empty()) options.name = given["--name"];

  const Translation translation = translate(given[""], options);
  if (output.empty()) return translation.header;
  if (!depfile.empty()) {
    std::string rule = escaped_for_make(output) + ":";
    for (const std::filesystem::path& file : translation.files) rule += " " + escaped_for_make(file);
    write_text(depfile, rule + "\n", translation);
  }
  write_text(output, translation.header, translation);
  std::string warnings;
  for (const std::string& warning : translation.warnings)
    warnings += as_comment(given[""] + ": warning: " + warning) + "\n";
  return warnings;
}

}  // namespace excita::cellml::detail
