#pragma once

#include <array>
#include <cstddef>
#include <vector>

/// Epicardial cells of ten Tusscher and Panfilov (2006) in the manner of Hustad and Cai (2022): a structure
/// of arrays, linearly interpolated tables, and one vectorised loop. Potentials must lie between -100 and 100
/// mV.
class TabulatedCells {
 public:
  TabulatedCells(const std::vector<std::array<double, 19>>& cells, double dt);

  /// Rush and Larsen's step for the gates and Euler's for the rest.
  void step();
  double value(std::size_t field, std::size_t cell) const { return state_[field * stride_ + cell]; }

 private:
  std::size_t size_, stride_;
  double dt_;
  std::vector<double> state_, voltage_table_, rectification_table_;
};
