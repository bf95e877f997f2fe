"""Reads the series in which series_test.cpp gave field k an odd name and the values x + k, and changed the mesh."""

import sys
from pathlib import Path
from urllib.parse import unquote

import h5py

sys.dont_write_bytecode = True
from reading import pvd_frames, read_vtu, read_xdmf, same

folder = Path(sys.argv[1])
names = ['<a/"b": & é?>', ".", "%2E", " x\ty ", "café", "region"]
meshes = [mesh for _, mesh in read_xdmf(folder / "series.xdmf")]
meshes += [read_vtu(path) for _, path in pvd_frames(folder / "series.pvd")]
same([len(mesh.points) for mesh in meshes], [9, 9, 16, 9, 16])
for mesh in meshes:
    for k, name in enumerate(names):
        same(mesh.point_data[name], mesh.points[:, 0] + k)
same(list(meshes[0].cell_data), ["cell_number"])
with h5py.File(folder / "frame_00000000.h5") as frame:
    same(sorted(map(unquote, frame)), sorted(names))
