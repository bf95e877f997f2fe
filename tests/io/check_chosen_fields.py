"""Compares the two series that series_test.cpp wrote in several parts with the solver's own values."""

import sys
from pathlib import Path

import numpy as np

sys.dont_write_bytecode = True
from reading import pvd_frames, read_vtu, read_xdmf, same

folder = Path(sys.argv[1])
frames = folder / "a: <b> é"
assert len(list(frames.glob("mesh_*.h5"))) == 1
xdmf = read_xdmf(frames / "series.xdmf")
vtu = [(time, read_vtu(path)) for time, path in pvd_frames(frames / "series.pvd")]
for series in xdmf, vtu:
    same([time for time, _ in series], [0, 0.02, 0.04, 0.06, 0.08])
    for time, mesh in series:
        names, kind = (["u", "v"], np.float64) if time < 0.04 else (["v"], np.float32)
        same(list(mesh.point_data), names)
        for name in names:
            assert mesh.point_data[name].dtype == kind
            same(mesh.point_data[name], np.load(folder / f"{name}{round(100 * time)}.npy").astype(kind))
        same(mesh.cells[0].data, vtu[0][1].cells[0].data)
        same(mesh.points, vtu[0][1].points.astype(kind if series is vtu else np.float64))
same(xdmf[0][1].point_data["u"], xdmf[0][1].points[:, 0] / 20)
