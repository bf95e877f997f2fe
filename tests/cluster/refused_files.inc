#elif defined(FILAMENT_SERIES_ON_RANKS)  // "follows lines through the whole mesh"
Solver(Distributed<P1<Tet>>(box_mesh({0, 0, 0}, {1, 1, 1}, {2, 2, 2}, Mpi(MPI_COMM_WORLD))), NoNoise{}, Barkley{}, SemiImplicitEuler{}).run_until(1, FilamentSeries("out", {"u", "v"}, {0.5, 0.3}));
#elif defined(BASIS_ON_RANKS)  // "A reduced space is small"
load_basis(space, "modes.basis");
