"""Has VTK interpolate the discontinuous fields that dg_solver_test.cpp wrote, and meshio read them."""

import sys
from pathlib import Path

import meshio
import numpy as np
from vtkmodules.util.numpy_support import vtk_to_numpy
from vtkmodules.vtkCommonCore import reference
from vtkmodules.vtkIOXML import vtkXMLUnstructuredGridReader

paths = sorted(Path(sys.argv[1]).glob("*.vtu"))
assert len(paths) == 9
for path in paths:
    reader = vtkXMLUnstructuredGridReader()
    reader.SetFileName(str(path))
    reader.Update()
    grid = reader.GetOutput()
    u = vtk_to_numpy(grid.GetPointData().GetArray("u"))
    assert np.array_equal(meshio.read(path).point_data["u"].ravel(), u)
    for number in range(grid.GetNumberOfCells()):
        cell = grid.GetCell(number)
        if cell.GetCellDimension() == 3:
            corners = vtk_to_numpy(cell.GetPoints().GetData())[:4]
            assert np.linalg.det(corners[1:] - corners[0]) > 0, (path.name, number)
        x, weights = [0.0] * 3, [0.0] * cell.GetNumberOfPoints()
        cell.EvaluateLocation(reference(0), [0.13, 0.29, 0.41], x, weights)
        value = sum(weight * u[cell.GetPointId(k)] for k, weight in enumerate(weights))
        exact = (sum(x) + x[0]) ** int(path.stem[-1]) + (x[0] > 0.5)
        assert abs(value - exact) < 1e-11, (path.name, number, value, exact)
