#pragma once

// Headers take Eigen from here, and any further module of it after their own includes.
#include "excita/core/detail/instruction_set.hpp"
// Only now.
#include <Eigen/Core>
