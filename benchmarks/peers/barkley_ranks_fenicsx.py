"""Usage: mpirun python3 barkley_ranks_fenicsx.py CELLS STEPS {jacobi|icc|hypre} [check]
Noisy Barkley on a square that FEniCSx spreads over the ranks, by conjugate gradients started from g, to a
residual of 1e-10. It prints the nodes, the seconds of set-up, the ms per step and the mean of u."""
import sys
from time import perf_counter

import numpy as np
import ufl
from dolfinx import fem, mesh
from mpi4py import MPI
from petsc4py import PETSc

from common import A, B, EPS, SIGMA, lattice_noise

cells, steps, preconditioner, check = int(sys.argv[1]), int(sys.argv[2]), sys.argv[3], "check" in sys.argv[4:]
world, dt, start = MPI.COMM_WORLD, 0.01, perf_counter()
square = mesh.create_rectangle(world, [np.zeros(2), np.full(2, 80.0)], [cells, cells])
V = fem.FunctionSpace(square, ("Lagrange", 1))
p, q = ufl.TrialFunction(V), ufl.TestFunction(V)
mass, stiff = p * q * ufl.dx, ufl.dot(ufl.grad(p), ufl.grad(q)) * ufl.dx
M, shifted = (fem.petsc.assemble_matrix(fem.form(a)) for a in (mass, mass + fem.Constant(square, dt) * stiff))
M.assemble()
shifted.assemble()
ksp = PETSc.KSP().create(world)
ksp.setOperators(shifted)
ksp.setType("cg")
ksp.getPC().setType("bjacobi" if preconditioner == "icc" else preconditioner)
PETSc.Options()["sub_pc_type"] = "icc"
ksp.setTolerances(rtol=1e-10)
ksp.setInitialGuessNonzero(True)
ksp.setUp()
w, b = shifted.createVecs()
x = V.tabulate_dof_coordinates()[:V.dofmap.index_map.size_local, :2]
draw = lattice_noise(x, extent=80)
u, v = check * np.exp(-((x - 20)**2).sum(1) / 50), np.zeros(len(x))
amplitude = (not check) * SIGMA * np.sqrt(dt)
world.Barrier()
ready = perf_counter()
for _ in range(steps):
    w.array[:] = u + dt / EPS * u * (1 - u) * (u - (v + B) / A) + amplitude * draw()
    M.mult(w, b)
    ksp.solve(b, w)
    u = w.array.copy()
    v = (v + dt * u) / (1 + dt)
seconds = world.allreduce(perf_counter() - ready, MPI.MAX)
M.mult(w, b)
mean = b.sum() / 80**2
if world.rank == 0:
    print(w.size, ready - start, 1e3 * seconds / steps, f"{mean:.12g}")
