"""Reads the tips, tracks and filaments that tip_files_test.cpp wrote."""

import sys
from pathlib import Path

import numpy as np

sys.dont_write_bytecode = True
from reading import pvd_frames, read_vtu, same, vtk_grid

folder = Path(sys.argv[1])


def check(file, points, cells, **data):
    mesh = read_vtu(folder / file)
    same(mesh.points, points)
    assert {block.type: block.data.tolist() for block in mesh.cells} == cells, mesh.cells
    assert {name: values.tolist() for name, values in mesh.point_data.items()} == data, mesh.point_data


check("tips.vtu", [[0.1, 2, 0], [3, 4, 0]], {"vertex": [[0], [1]]}, sign=[1, -1])
points = [[9, 1, 0], [9.5, 2, 0], [0.5, 3, 0], [1, 4, 0], [5, 5, 0]]
data = {"t": [0, 1, 2, 3, 2.5], "track": [0, 0, 0, 0, 1], "sign": [1, 1, 1, 1, -1]}
check("tracks.vtu", points, {"line": [[0, 1], [1, 2], [2, 3]], "vertex": [[4]]}, **data)
check("periodic.vtu", points, {"line": [[0, 1], [2, 3]], "vertex": [[4]]}, **data)
points = [[0, 0, 0], [0, 0, 2], [1, 0, 0], [4, 0, 0], [1, 4, 0], [1, 0, 0]]
data = {"filament": [0, 0, 1, 1, 1, 1], "is_ring": [0, 0, 1, 1, 1, 1]}
check("filaments.vtu", points, {"line": [[0, 1], [2, 3], [3, 4], [4, 5]]}, **data)

for name, array, value in ("tips", "sign", 1), ("filaments", "filament", 0):
    frames = pvd_frames(folder / f"{name}.pvd")
    same([time for time, _ in frames], [time for time, _ in pvd_frames(folder / "series.pvd")])
    same([path.name for _, path in frames], [f"{name}_0000000{step}.vtu" for step in range(4)])
    for _, path in frames[:2]:  # meshio reads no grid without cells
        grid = vtk_grid(path)
        assert grid.GetNumberOfPoints() == 0 and grid.GetPointData().HasArray(array)
    for time, path in frames[2:]:
        mesh = read_vtu(path)
        assert np.allclose(mesh.points[:, :2], [0.5 * time - 0.2, 0.3], rtol=0, atol=1e-15)
        same(set(mesh.point_data[array]), {value})
        if name == "tips":
            assert len(mesh.points) == 1
        else:
            assert abs(np.abs(np.diff(mesh.points[mesh.cells[0].data, 2])).sum() - 1) < 1e-15
