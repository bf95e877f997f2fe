#elif defined(DARCY_ON_RANKS)  // "is not solved on a Distributed space"
darcy_flow(space, 1.0, {dirichlet("xmin", 1.0)});
#elif defined(POD_ON_RANKS)  // "need whole snapshots"
pod(space, std::vector<Eigen::VectorXd>{solver.field().values()});
#elif defined(REDUCED_ON_RANKS)  // "A reduced space is small"
Reduced<Distributed<P1<Tri>>>(space, {});
#elif defined(DUAL_PROJECTION_ON_RANKS)  // "dual_projection() needs whole meshes"
dual_projection(space, space);
