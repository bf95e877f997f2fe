// The slab of Niederer et al. (2011), of which each rank of mpirun holds a part. A run that was stopped goes
// on from its checkpoint, on any number of ranks.
#include <cstdio>
#include <excita/cluster/distributed.hpp>
#include <excita/io/checkpoint.hpp>
#include <excita/io/picture.hpp>
#include <excita/io/vtu.hpp>
#include <excita/observe/every.hpp>

#include "support/command_line.hpp"
#include "support/niederer_slab.hpp"
#include "support/output.hpp"

using namespace excita;

int main(int argc, char** argv) {
  double dx = 0.2, dt = 0.02, end_time = 50;
  bool resumes = false;
  std::string output = "out/distributed_slab";
  CommandLine line("Cardiac tissue on many ranks. Give PETSc its options in the variable PETSC_OPTIONS.");
  line.option("--dx", dx, "In mm");
  line.option("--dt", dt, "In ms");
  line.option("--end-time", end_time, "In ms");
  line.flag("--resume", resumes, "Go on from the checkpoint in the folder");
  line.option("--output", output, "The folder for the results");
  PetscInitializeNoArguments();
  const int status = line.run(argc, argv, [&] {
    const auto folder = output_folder(output);
    const Distributed<P1<Tet>> space(
        box_mesh({0, 0, 0}, {20, 7, 3}, niederer::bricks(dx), Mpi(MPI_COMM_WORLD)));
    Solver solver(space, NoNoise{}, TenTusscher2006{}, Splitting{.dt = dt}, niederer::medium());
    ActivationTimes times(space, {.threshold = 0});
    if (resumes) load_checkpoint(solver, folder / "slab.ckpt");
    solver.run_until(end_time, times, every(10, Checkpoints(folder / "slab.ckpt")));

    const auto map = times.result();
    const niederer::Times at_points = niederer::at_the_points(map);
    write_vtu(folder / "slab.vtu", named("activation", map.field()));
    write_png(folder / "activation.png", map.field(), "activation, ms", {.isochrones = 5});
    int rank = 0;
    MPI_Comm_rank(MPI_COMM_WORLD, &rank);
    if (rank > 0) return;
    std::printf("%td nodes, of which the first rank holds %td\n", space.mesh().total_nodes(),
                space.mesh().num_nodes());
    for (int k = 0; k < 9; ++k) std::printf("P%d is activated at %.2f ms\n", k + 1, at_points[k]);
    std::printf("The picture and the files for ParaView are in %s\n", folder.c_str());
  });
  PetscFinalize();
  return status;
}
