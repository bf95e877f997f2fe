#pragma once

// One mesh on many ranks. Link excita::petsc, and call PetscInitialize() first.

#include "excita/cluster/distribute.hpp"
#include "excita/cluster/distributed_space.hpp"
#include "excita/cluster/mesh_parts.hpp"
