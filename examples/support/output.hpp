#pragma once

#include <filesystem>
#include <sstream>
#include <string>

/// Creates the folder, or says at once why it cannot.
std::filesystem::path output_folder(const std::string& name);

/// Words and numbers, one after another.
template <class... Parts>
std::string text_of(const Parts&... parts) {
  std::ostringstream text;
  (text << ... << parts);
  return text.str();
}

// Outside programs. Each runs in the output folder on files with fixed names, and no shell is involved.

/// Draws NAME.png with gnuplot from a script that reads NAME.csv as `data`, and says where both are.
void plot(const std::filesystem::path& folder, const std::string& name, const std::string& script);

/// Meshes r < 30 (1 + 0.8 cos theta) with Gmsh, and returns the file.
std::filesystem::path mesh_cardioid(const std::filesystem::path& folder, double edge);
