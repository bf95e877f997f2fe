#elif defined(DISTRIBUTED_KERNEL_NOISE)  // KernelNoise factorises the covariance of all nodes
noise_accuracy(KernelNoise<2>{}, space);
#elif defined(DISTRIBUTED_STRUCTURE_FACTOR)  // need all its values in one process
StructureFactor{space};
#elif defined(DISTRIBUTED_REGIME)  // follows each wave over the whole mesh
RegimeClassifier(space, {});
#elif defined(DISTRIBUTED_REDUCED_SPACE)  // A reduced space is small
reduced_space(Snapshots(space));
