#pragma once

#include <array>
#include <string_view>

#include "excita/core/pack.hpp"

// What an IonicCell declares beside its fields.
namespace excita {

/// A current or a flux that can be read as a field. It is proportional to the parameter `scale`, if it names
/// one, through which a drug can block it.
struct CellOutput {
  std::string_view name;
  std::string_view scale{};
};

/// The derivative of the rate of one field by a field. A field that has only its own slope takes an
/// exponential step, and fields that slopes join take a linearly implicit step together. A slope that is only
/// roughly right costs stability, but not the order of the method.
struct RateSlope {
  std::string_view of, by;
};

/// Fields between which probability flows. A step keeps them from falling below zero, and keeps their sum.
struct MarkovChain {
  std::string_view states;  ///< Separated by spaces.
  bool is_complete = true;  ///< False if one more state, which is no field, is 1 minus their sum.
};

/// The values of a ventricular cell's parameter `layer`. Others count as the nearest.
struct WallLayer {
  static constexpr double endocardium = 0, midwall = 1, epicardium = 2;
  static constexpr int count = 3;
};

/// The value for a layer, of those for the endocardium, the midwall and the epicardium.
template <class T>
T by_layer(const T& layer, const std::array<double, WallLayer::count>& values) {
  return select(layer < 0.5, T(values[0]), select(layer < 1.5, T(values[1]), T(values[2])));
}

}  // namespace excita
