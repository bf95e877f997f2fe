"""Reads the series "SPACE CELL" that series_test.cpp wrote on unit cubes, with u = 2 x + y + z + t."""

import itertools
import math
import sys
from collections import Counter
from pathlib import Path

import numpy as np

sys.dont_write_bytecode = True
from reading import read_xdmf, same

EDGES = [(0, 1), (1, 2), (2, 0), (0, 3), (1, 3), (2, 3)]


def check_simplices(points, cells, dim):
    """They fill the cube and meet face to face, and any further points halve the edges in XDMF's order."""
    corners = points[cells[:, : dim + 1], :dim]
    volumes = np.linalg.det(corners[:, 1:] - corners[:, :1]) / math.factorial(dim)
    assert np.allclose(volumes, 1 / len(cells), rtol=1e-13, atol=0), volumes
    places = [sorted(map(tuple, np.round(6 * cell))) for cell in corners]
    for facet, count in Counter(f for cell in places for f in itertools.combinations(cell, dim)).items():
        is_outer = any(set(axis) in ({0}, {6}) for axis in zip(*facet))
        assert count == (1 if is_outer else 2), facet
    for middle, (a, b) in zip(cells.T[dim + 1 :], EDGES):
        same(2 * points[middle], points[cells[:, a]] + points[cells[:, b]])


folders = list(Path(sys.argv[1]).iterdir())
assert len(folders) == 11
for folder in folders:
    space, cell_type = folder.name.split()
    dim = {"li": 1, "tr": 2, "qu": 2, "te": 3}[cell_type[:2]]
    frames = read_xdmf(folder / "series.xdmf")
    same([time for time, _ in frames], [0, 0.25])
    for time, mesh in frames:
        (block,) = mesh.cells
        assert block.type == cell_type, folder
        centres = mesh.points[block.data].mean(axis=1)
        if space == "volumes":
            places, u = centres, mesh.cell_data["u"][0]
        else:
            places, u = mesh.points, mesh.point_data["u"]
            check_simplices(mesh.points, block.data, dim)
        assert np.allclose(u, places @ [2, 1, 1] + time, rtol=0, atol=1e-15), folder
        same(mesh.cell_data["region"][0], np.where(centres[:, 0] < 0.5, 7, 8))
        pieces = 3**dim if space == "dg3" else 1
        same(mesh.cell_data["cell_number"][0], 100 + np.arange(len(centres)) // pieces)
        if not space.startswith("dg"):
            same(mesh.point_data["node_number"], 100 + np.arange(len(mesh.points)))
