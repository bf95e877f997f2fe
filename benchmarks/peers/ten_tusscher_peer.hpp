#pragma once

#include <array>
#include <vector>

/// A step of each cell in a plain loop: Rush and Larsen's for the gates and Euler's for the rest.
void step_cells_one_by_one(std::vector<std::array<double, 19>>& cells, double dt);
