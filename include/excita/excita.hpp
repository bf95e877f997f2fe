#pragma once

// The whole library.

#include "excita/integrator/semi_implicit_euler.hpp"
#include "excita/io/png_frames.hpp"
#include "excita/io/read_mesh.hpp"
#include "excita/io/vtu.hpp"
#include "excita/mesh/generators.hpp"
#include "excita/model/barkley.hpp"
#include "excita/noise/gaussian_kernel_noise.hpp"
#include "excita/noise/no_noise.hpp"
#include "excita/observe/every.hpp"
#include "excita/observe/progress_bar.hpp"
#include "excita/solver/solver.hpp"
#include "excita/space/p1.hpp"
