#elif defined(EXPANSION_ON_RANKS)
  // covariance between all nodes
  karhunen_loeve(space, GaussianKernel{});
#elif defined(FIELD_ON_LEVELS)
  // cannot be the result of estimate
  estimate([&](int, const Sample&) { return solver.field(); }, {.samples = {2}});
#elif defined(MESHES_ON_RANKS)
  // moves fields between meshes
  convergence_in_space(solver, {space.mesh(), space.mesh()});
#elif defined(EIKONAL_ON_RANKS)
  // marches through the nodes
  eikonal(space, {});
#elif defined(TUNING_ON_RANKS)
  // cuts strips out of the whole mesh
  tuned_fibres(space, Barkley{}, SemiImplicitEuler{}, Point<2>(1, 0), {1, 0.5});
#elif defined(ALL_AT_ONCE_ON_RANKS)
  // AllAtOnce assembles the whole mesh
  Solver(space, NoNoise{}, Barkley{}, AllAtOnce{}).step();
#elif defined(COVARIANCE_OF_PARTS)
  // Covariances need all entries
  monte_carlo(solver, {}, [](const auto& path) { return path.field(); }).covariance(0);
