// MLMC on the cube of Ben Bader (2021), over the ranks of mpirun or srun, and with a folder over the jobs of
// an array.
#include <excita/cluster/mpi.hpp>
#include <excita/uq/batch_folder.hpp>
#include <excita/uq/schedule.hpp>
#include <iostream>

#include "support/command_line.hpp"
#include "support/uncertain_box.hpp"

using namespace excita;

int main(int argc, char** argv) {
  int levels = 2, share = 0, shares = 1, rank = 0;
  double samples = 8;
  std::string folder = "out/cluster_study";
  CommandLine line(
      "The mean potential of the cube with random diffusion. Run it again to resume or to merge.");
  line.option("--levels", levels, "The finest");
  line.option("--samples", samples, "On that level");
  line.option("--folder", folder, "For the finished batches");
  line.option("--share", share, "This job's, from 0");
  line.option("--shares", shares, "The number of jobs");
  MPI_Init(&argc, &argv);
  MPI_Comm_rank(MPI_COMM_WORLD, &rank);
  const int status = line.run(argc, argv, [&] {
    const UncertainBox<Tet> cube(levels, {.floor = 0.05 * UncertainBox<Tet>::conductivity});
    const auto result = estimate(cube.means(), schedule(Estimator::mlmc, levels, {.constant = samples}),
                                 Share{{folder, "mean potential"}, share, shares}, Mpi(MPI_COMM_WORLD));
    if (rank > 0) return;
    if (result)
      std::cout << result->mean << " +- " << result->margin << " mV\n" << result->describe();
    else
      std::cout << "Share " << share << " is in " << folder << ", and others are still missing.\n";
  });
  MPI_Finalize();
  return status;
}
