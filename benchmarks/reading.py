"""Reads meshes of 100,000 and 1,000,000 nodes in each format, in turns with meshio.

Gmsh makes the meshes, whose cells jump all over their nodes, and meshio writes them in the other formats.
"""

import argparse
import statistics
import subprocess
import sys
from pathlib import Path

import meshio

FORMATS = {
    "Gmsh 4.1 text": ("41.msh", lambda path, mesh: meshio.gmsh.write(path, mesh, "4.1", binary=False)),
    "Gmsh 2.2 text": ("22.msh", lambda path, mesh: meshio.gmsh.write(path, mesh, "2.2", binary=False)),
    "Gmsh 4.1 binary": ("binary.msh", lambda path, mesh: meshio.gmsh.write(path, mesh, "4.1", binary=True)),
    "Medit": ("medit.mesh", meshio.medit.write),
    "VTK text": ("text.vtk", lambda path, mesh: meshio.vtk.write(path, mesh, binary=False)),
    "VTU zlib": ("zlib.vtu", meshio.vtu.write),
    "XDMF with HDF5": ("heavy.xdmf", meshio.xdmf.write),
    "Abaqus": ("abaqus.inp", lambda path, mesh: meshio.abaqus.write(path, triangles(mesh))),
    "DOLFIN XML": ("dolfin.xml", lambda path, mesh: meshio.dolfin.write(path, triangles(mesh))),
    "OBJ": ("text.obj", lambda path, mesh: meshio.obj.write(path, triangles(mesh))),
    "PLY binary": ("binary.ply", lambda path, mesh: meshio.ply.write(path, triangles(mesh))),
    "STL binary": ("binary.stl", lambda path, mesh: meshio.stl.write(path, triangles(mesh), binary=True)),
}
MESHIO = """import meshio, sys, time
read = meshio.gmsh.read if sys.argv[1].endswith("msh") else meshio.read
start = time.perf_counter()
read(sys.argv[1])
print(time.perf_counter() - start)"""


def gmsh_mesh(name):
    source = folder / f"{name}.msh"
    if not source.exists():
        subprocess.run([sys.executable, "-B", Path(__file__).parent / "peers/make_mesh.py", name, source], check=True)
    mesh = meshio.gmsh.read(source)
    return meshio.Mesh(mesh.points, mesh.cells)


def triangles(mesh):
    return meshio.Mesh(mesh.points, [("triangle", mesh.cells_dict["triangle"].astype("int32"))])


def numbers(*command):
    return [float(word) for word in subprocess.run(command, check=True, capture_output=True).stdout.split()]


parser = argparse.ArgumentParser(prog="benchmarks/race reading", description=__doc__)
parser.add_argument("programs", type=Path, help=argparse.SUPPRESS)
parser.add_argument("--rounds", type=int, default=3)
options = parser.parse_args()
folder = options.programs.parent.parent / "meshes"
folder.mkdir(exist_ok=True)

print(f"{'format':16}{'nodes':>9}{'file MB':>9}{'peak MB':>9}{'excita s':>10}{'meshio s':>10}{'ratio':>7}")
for label, (name, write) in FORMATS.items():
    for mesh in "KL":
        path = folder / f"{mesh}_{name}"
        if not path.exists():
            write(str(path), gmsh_mesh(mesh))
        rounds = [numbers(options.programs / "read_entry", path) + numbers(sys.executable, "-c", MESHIO, path)
                  for _ in range(options.rounds)]
        ours, peak, nodes, theirs = map(statistics.median, zip(*rounds))
        size = sum(part.stat().st_size for part in folder.glob(f"{path.stem}.*") if part.suffix in (path.suffix, ".h5"))
        print(f"{label:16}{nodes:9.0f}{size / 2**20:9.0f}{peak:9.0f}{ours:10.3f}{theirs:10.3f}"
              f"{theirs / ours:7.1f}", flush=True)
