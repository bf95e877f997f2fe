"""Reads the files that output_test.cpp wrote, in which u = x + t at t = 0.1, and u = x at the start."""
import csv
import sys
from pathlib import Path

import meshio
import numpy as np
from vtkmodules.util.numpy_support import vtk_to_numpy
from vtkmodules.vtkIOXML import vtkXMLUnstructuredGridReader

folder = Path(sys.argv[1])
mesh = meshio.read(folder / "estimate.vtu")
x, y, _ = mesh.points.T
numbers = 1000000 * np.arange(1, len(x) + 1)


def same(found, expected):
    assert np.shape(found) == np.shape(expected) and np.allclose(found, expected, rtol=0, atol=1e-14), found


def table(name):
    with open(folder / name, newline="", encoding="utf-8") as file:
        header, *rows = csv.reader(file)
    return header, rows


reader = vtkXMLUnstructuredGridReader()
reader.SetFileName(str(folder / "estimate.vtu"))
reader.Update()
# The samples are 0, x and 2 x.
arrays = {"mean": x, "variance": x**2, "standard_error": x / 3**0.5, "café\t]]>": x + 0.1, "node_number": numbers}
for name, expected in arrays.items():
    same(mesh.point_data[name], expected)
    same(vtk_to_numpy(reader.GetOutput().GetPointData().GetArray(name)), expected)

header, rows = table("fields.csv")
assert header == ["node", "x", "y", "u", '<a/"b" & é>', "'=HYPERLINK(\"x\")", "a,b\nc"], header
assert [int(row[0]) for row in rows] == list(numbers)
same(np.array(rows, float), np.c_[numbers, x, y, x + 0.1, y, x + 0.1, x + 0.1])

t = np.array([0, 0.05, 0.1])
header, rows = table("trace.csv")
assert header == ["t", "'@near", "' -far"], header
same(np.array(rows, float), np.c_[t, 0.5 + t, 2 + t])
assert np.array_equal(np.load(folder / "trace.npy"), np.array(rows, float))
same(np.load(folder / "field.npy"), x + 0.1)
same(np.load(folder / "matrix.npy"), [[1, 2, 3], [4, 5, 6]])
same(np.load(folder / "empty.npy"), [])
