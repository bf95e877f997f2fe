"""Usage: cube_fenicsx.py FOLDER LEVEL newton|chord. Prints the seconds and the result of one sample of the cube.

Crank-Nicolson with a nodal reaction, from an extrapolated guess, until the update is under 1e-6 mV. The mesh, the compiled
forms, the mass matrix and the sparsity are not timed. Both methods solve inexactly, by Krylov methods with Jacobi:
newton with a new Jacobian in each iteration; chord as excita does, with M + dt A / 2 and the kinetics' slope at each node.
"""
import sys
import time
from pathlib import Path

import numpy as np
import ufl
from dolfinx import fem, mesh
from mpi4py import MPI
from petsc4py import PETSc

folder, level, is_chord = Path(sys.argv[1]), int(sys.argv[2]), sys.argv[3] == "chord"
nodes, cells, diffusion = (np.load(folder / f"{name}.npy") for name in ("nodes", "cells", "diffusion"))
cube = mesh.create_mesh(MPI.COMM_SELF, np.ascontiguousarray(cells, dtype=np.int64), np.ascontiguousarray(nodes),
                        ufl.Mesh(ufl.VectorElement("Lagrange", ufl.tetrahedron, 1)))
V = fem.FunctionSpace(cube, ("Lagrange", 1))
G = fem.Function(fem.FunctionSpace(cube, ("DG", 0)))
p, q = ufl.TrialFunction(V), ufl.TestFunction(V)
half = 0.08 / 2**level
shifted = fem.form(p * q * ufl.dx + fem.Constant(cube, half) * G * ufl.dot(ufl.grad(p), ufl.grad(q)) * ufl.dx)
M = fem.petsc.assemble_matrix(fem.form(p * q * ufl.dx))
M.assemble()
S, J = M.copy(), M.copy()
u, update, work, known, residual = (M.createVecRight() for _ in range(5))
ksp = PETSc.KSP().create(MPI.COMM_SELF)
ksp.setOperators(S if is_chord else J)
ksp.setType("cg")  # the Jacobian is nearly symmetric, and this beats GMRES and BiCGStab
ksp.getPC().setType("jacobi")
ksp.setTolerances(rtol=0.05 if is_chord else 3e-4)


def current(y):
    return 1.4e-3 * half * y * (y - 28) * (y - 115)


def slope(y):
    return 1.4e-3 * half * ((3 * y - 286) * y + 28 * 115)


def write_terms(nodal, out):
    """out = S u + M nodal."""
    work.array[:] = nodal
    M.mult(work, out)
    S.multAdd(u, out, out)


def solve_step():
    for _ in range(50):
        write_terms(current(u.array), residual)
        residual.axpy(-1, known)
        if not is_chord:
            work.array[:] = slope(u.array)
            M.copy(J, PETSc.Mat.Structure.SAME_NONZERO_PATTERN)
            J.diagonalScale(R=work)
            J.axpy(1, S, PETSc.Mat.Structure.SAME_NONZERO_PATTERN)
        ksp.solve(residual, update)
        if is_chord:
            update.array[:] /= 1 + slope(u.array) / 2
        u.axpy(-1, update)
        if update.norm(PETSc.NormType.INFINITY) * (0.1 if is_chord else 3e-4) <= 1e-6:  # what the next would be
            return
    sys.exit("No convergence")


def sample():
    G.x.array[:] = diffusion.ravel()[cube.topology.original_cell_index]
    S.zeroEntries()
    fem.petsc.assemble_matrix(S, shifted)
    S.assemble()
    u.array[:] = 115 * np.exp(-((V.tabulate_dof_coordinates() + 0.5) ** 2).sum(axis=1) / 0.25)
    levels = [u.array.copy()]
    for _ in range(12 << level):
        write_terms(current(u.array) - 2 * u.array, known)
        known.scale(-1)
        weights = ([1], [2, -1], [3, -3, 1], [4, -6, 4, -1])[len(levels) - 1]
        u.array[:] = sum(weight * y for weight, y in zip(weights, levels))
        solve_step()
        levels = [u.array.copy()] + levels[:3]
    M.mult(u, work)
    return work.sum()


start = time.perf_counter()
result = sample()
print(time.perf_counter() - start, result)
