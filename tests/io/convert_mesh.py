"""Has VTK and meshio write source.vtu again, into converted/, in every encoding that they offer."""
import itertools
import sys
from pathlib import Path

import meshio
from vtkmodules.vtkCommonCore import vtkBitArray, vtkStringArray
from vtkmodules.vtkCommonDataModel import vtkPolyData
from vtkmodules.vtkIOLegacy import vtkPolyDataWriter, vtkUnstructuredGridWriter
from vtkmodules.vtkIOXML import vtkXMLPolyDataWriter, vtkXMLUnstructuredGridReader, vtkXMLUnstructuredGridWriter

folder = Path(sys.argv[1])
(folder / "converted").mkdir()
names = (str(folder / "converted" / str(k)) for k in itertools.count())

reader = vtkXMLUnstructuredGridReader()
reader.SetFileName(str(folder / "source.vtu"))
reader.Update()
grid = reader.GetOutput()
# Things that a reader must get past.
grid.GetCellData().GetArray("fibre").SetComponentName(1, "second one")
grid.GetCellData().GetArray("fibre").GetRange(-1)
for array, value in [(vtkStringArray(), "some words " * 7), (vtkBitArray(), 1)]:
    array.SetName(array.GetClassName())
    for _ in range(11):
        array.InsertNextValue(value)
    grid.GetFieldData().AddArray(array)
# Not through vtkGeometryFilter, whose threads put the cells in any order.
surface = vtkPolyData()
surface.SetPoints(grid.GetPoints())
surface.SetPolys(grid.GetCells())
surface.SetFieldData(grid.GetFieldData())
surface.GetPointData().ShallowCopy(grid.GetPointData())
surface.GetCellData().ShallowCopy(grid.GetCellData())


def write(writer, data, **settings):
    writer.SetFileName(next(names))
    writer.SetInputData(data)
    for name, value in settings.items():
        getattr(writer, "Set" + name)(value)
    assert writer.Write() == 1


for data, xml, legacy in [(grid, vtkXMLUnstructuredGridWriter, vtkUnstructuredGridWriter),
                          (surface, vtkXMLPolyDataWriter, vtkPolyDataWriter)]:
    for (mode, encode), zlib, header, order in itertools.product([(0, 0), (1, 0), (2, 0), (2, 1)], [0, 1], [32, 64], [0, 1]):
        write(xml(), data, DataMode=mode, EncodeAppendedData=encode, CompressorType=zlib, HeaderType=header,
              ByteOrder=order, BlockSize=256)
    for kind, version in itertools.product([1, 2], [42, 51]):
        write(legacy(), data, FileType=kind, FileVersion=version)

mesh = meshio.read(folder / "source.vtu")
for binary in [False, True]:
    meshio.vtu.write(next(names), mesh, binary=binary)
    meshio.vtu.write(next(names), mesh, binary=binary, compression=None, header_type="UInt64")
    for version in ["4.2", "5.1"]:
        meshio.vtk.write(next(names), mesh, binary=binary, fmt_version=version)
