"""Reads the series that output_test.cpp wrote, with VTK's reader and with meshio."""

import sys
import xml.etree.ElementTree as xml
from pathlib import Path

import meshio
import numpy as np
from vtkmodules.util.numpy_support import vtk_to_numpy
from vtkmodules.vtkFiltersVerdict import vtkCellSizeFilter
from vtkmodules.vtkIOXML import vtkXMLUnstructuredGridReader

folder = Path(sys.argv[1])
frames = xml.parse(folder / "series.pvd").findall("Collection/DataSet")
assert [float(frame.get("timestep")) for frame in frames] == [0, 0.1, 0.2, 0.3]
for frame in frames:
    path, time = folder / frame.get("file"), float(frame.get("timestep"))
    reader, sizes = vtkXMLUnstructuredGridReader(), vtkCellSizeFilter()
    reader.SetFileName(str(path))
    sizes.SetInputConnection(reader.GetOutputPort())
    sizes.Update()
    grid = sizes.GetOutput()
    assert np.isclose(vtk_to_numpy(grid.GetCellData().GetArray("Area")).sum(), 2)
    mesh = meshio.read(path)
    assert np.array_equal(mesh.points, vtk_to_numpy(grid.GetPoints().GetData()))
    for name, expected in {"u": mesh.points[:, 0] + time, '<a/"b" & é>': mesh.points[:, 1]}.items():
        assert np.allclose(mesh.point_data[name], expected, rtol=0, atol=1e-14)
        assert np.allclose(vtk_to_numpy(grid.GetPointData().GetArray(name)), expected, rtol=0, atol=1e-14)
