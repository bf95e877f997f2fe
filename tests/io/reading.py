"""Readers that the checks of result files share."""

import xml.etree.ElementTree as xml

import meshio
import numpy as np
from vtkmodules.util.numpy_support import vtk_to_numpy
from vtkmodules.vtkIOXML import vtkXMLUnstructuredGridReader


def same(found, expected):
    assert np.array_equal(found, expected), (found, expected)


def pvd_frames(path):
    """The time and the path of each frame."""
    frames = xml.parse(path).findall("Collection/DataSet")
    return [(float(frame.get("timestep")), path.parent / frame.get("file")) for frame in frames]


def vtk_grid(path):
    reader, errors = vtkXMLUnstructuredGridReader(), []
    reader.AddObserver("ErrorEvent", lambda *_: errors.append(path))
    reader.SetFileName(str(path))
    reader.Update()
    assert not errors, errors
    return reader.GetOutput()


def read_vtu(path):
    """meshio's mesh, once VTK has been seen to read the same points, cells and point data."""
    mesh, grid = meshio.read(path), vtk_grid(path)
    same(vtk_to_numpy(grid.GetPoints().GetData()), mesh.points)
    same(vtk_to_numpy(grid.GetCells().GetConnectivityArray()), np.concatenate([b.data.ravel() for b in mesh.cells]))
    assert grid.GetPointData().GetNumberOfArrays() == len(mesh.point_data)
    for name, values in mesh.point_data.items():
        same(vtk_to_numpy(grid.GetPointData().GetArray(name)), values)
    return mesh


def read_xdmf(path):
    """The time and the mesh of each frame. meshio trusts the HDF5 files, but ParaView goes by the XML."""
    frames = []
    with meshio.xdmf.TimeSeriesReader(path) as reader:
        for number, grid in enumerate(reader.collection):
            reader.mesh_grid = grid  # left alone, it takes the first frame's mesh for all
            points, cells = reader.read_points_cells()
            time, point_data, cell_data = reader.read_data(number)
            frames.append((time, meshio.Mesh(points, cells, point_data, cell_data)))
            topology = grid.find("Topology")
            same([int(topology.get(key)) for key in ("NumberOfElements", "NodesPerElement")], cells[0].data.shape)
            for item in grid.iter("DataItem"):
                file, name = item.text.split(":")
                dataset = reader.hdf5_files[path.resolve().parent / file][name]
                assert item.get("Dimensions") == " ".join(map(str, dataset.shape))
                assert dataset.dtype == f"{item.get('NumberType').lower()}{8 * int(item.get('Precision'))}"
    return frames
