#pragma once

#include <string>

namespace excita::cellml {

/// A variable is named as "component.variable". Where a name is empty, the translator finds the variable by
/// the file's annotations, or else by the structure of the equations.
struct Options {
  std::string name = "Cell";  ///< Of the generated struct.
  std::string potential{};
  std::string stimulus{};  ///< "none" keeps all of the file's currents, and its pacing too.
};

}  // namespace excita::cellml
