"""Has meshio and VTK write source.vtu, a tagged block, and its skin into solids/, skins/ and other/."""
import gzip
import sys
from pathlib import Path

import meshio
import numpy as np
from vtkmodules.vtkFiltersCore import vtkPolyDataNormals
from vtkmodules.vtkFiltersParallel import vtkExtractUnstructuredGridPiece
from vtkmodules.vtkIOGeometry import vtkOBJWriter, vtkSTLReader, vtkSTLWriter
from vtkmodules.vtkIOLegacy import vtkPolyDataWriter
from vtkmodules.vtkIOPLY import vtkPLYWriter
from vtkmodules.vtkIOParallelXML import vtkXMLPPolyDataWriter, vtkXMLPUnstructuredGridWriter
from vtkmodules.vtkIOXML import vtkXMLUnstructuredGridReader

folder = Path(sys.argv[1])
solids, skins, other = (folder / name for name in ["solids", "skins", "other"])
for path in [solids, skins, other]:
    path.mkdir()
source = meshio.read(folder / "source.vtu")
points, cells = source.points, source.cells_dict["tetra"]
tags = source.cell_data["region"][0].ravel()


def tagged(name):
    return meshio.Mesh(points, [("tetra", cells)], cell_data={name: [tags]})


def write(writer, path, port, **settings):
    writer.SetFileName(str(path))
    writer.SetInputConnection(port.GetOutputPort())
    for name, value in settings.items():
        getattr(writer, "Set" + name)(value)
    assert writer.Write() == 1


for form in ["XML", "HDF", "Binary"]:
    meshio.xdmf.write(solids / f"{form}.xdmf", tagged("name_to_read"), data_format=form)
meshio.medit.write(str(solids / "medit.meshb"), tagged("medit:ref"))
meshio.write(solids / "dolfin.xml", meshio.Mesh(points, [("tetra", cells)]))
meshio.write(other / "dolfin.xml", tagged("physical_region"))
(other / "dolfin_physical_region.xml").rename(solids / "dolfin_physical_region.xml")
meshio.write(solids / "abaqus.inp", meshio.Mesh(points, [("tetra", cells)], cell_sets={
    f"part{tag}": [np.flatnonzero(tags == tag)] for tag in np.unique(tags)}))
for name in ["source.vtu", "solids/medit.meshb", "solids/abaqus.inp", "solids/dolfin.xml"]:
    (solids / (Path(name).name + ".gz")).write_bytes(gzip.compress((folder / name).read_bytes()))
reader = vtkXMLUnstructuredGridReader()
reader.SetFileName(str(folder / "source.vtu"))
pieces = vtkExtractUnstructuredGridPiece()
pieces.SetInputConnection(reader.GetOutputPort())
for ghosts in [0, 1]:
    write(vtkXMLPUnstructuredGridWriter(), solids / f"ghosts{ghosts}.pvtu", pieces, NumberOfPieces=3, EndPiece=2,
          GhostLevel=ghosts)

faces, counts = np.unique(np.sort(cells[:, [[0, 1, 2], [0, 1, 3], [0, 2, 3], [1, 2, 3]]].reshape(-1, 3)), axis=0,
                          return_counts=True)
outer = faces[counts == 1].astype(np.int32)
used, renumbered = np.unique(outer, return_inverse=True)
skin = meshio.Mesh(points[used], [("triangle", renumbered.reshape(-1, 3).astype(np.int32))])
for binary in [False, True]:
    meshio.stl.write(skins / f"meshio{binary}.stl", skin, binary=binary)
    meshio.ply.write(skins / f"meshio{binary}.ply", skin, binary=binary)
meshio.write(skins / "meshio.obj", skin)
stl = vtkSTLReader()
stl.SetFileName(str(skins / "meshioTrue.stl"))
slit = vtkPolyDataNormals()
slit.SetInputConnection(stl.GetOutputPort())
for kind in [1, 2]:
    write(vtkSTLWriter(), skins / f"vtk{kind}.stl", stl, FileType=kind)
    write(vtkPLYWriter(), skins / f"vtk{kind}.ply", stl, FileType=kind, DataByteOrder=1)
    write(vtkPolyDataWriter(), skins / f"slit{kind}.vtk", slit, FileType=kind)
write(vtkOBJWriter(), skins / "slit.obj", slit)
write(vtkXMLPPolyDataWriter(), skins / "slit.pvtp", slit)

# FEniCS users keep the facets in a file of their own.
left = outer[np.all(points[outer][:, :, 0] == 0, axis=1)]
meshio.write(other / "facets.xdmf", meshio.Mesh(points, [("triangle", left)], cell_data={"f": [np.full(len(left), 8)]}))
meshio.write(other / "mixed.xdmf", meshio.Mesh(points, [("triangle", left), ("line", left[:1, :2]), ("tetra", cells)],
                                               cell_data={"zone": [np.full(len(left), 8), np.array([9]), tags]}))
with meshio.xdmf.TimeSeriesWriter(other / "series.xdmf", data_format="XML") as series:
    series.write_points_cells(points, [("tetra", cells)])
    for time in [0.25, 0.5]:
        series.write_data(time, point_data={"u": points[:, 0] + time})
