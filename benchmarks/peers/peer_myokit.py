"""Paces a CellML cell in Myokit: peer_myokit.py FILE BEATS. It prints the seconds, without those of compiling, and the
APD90 of the next beat. The tolerances are Myokit's defaults, and the pulses those of excita's Pacing."""

import sys
import time

import myokit
import myokit.formats
import numpy

model = myokit.formats.importer("cellml").model(sys.argv[1])
stimulus = model.get("membrane.i_Stim")
pace = stimulus.parent().add_variable("pace", rhs=0, binding="pace")
stimulus.set_rhs(myokit.Multiply(myokit.Number(-52), myokit.Name(pace)))
simulation = myokit.Simulation(model, myokit.pacing.blocktrain(period=1000, duration=1))

start = time.perf_counter()
simulation.pre(1000 * int(sys.argv[2]))
seconds = time.perf_counter() - start

simulation.set_tolerance(1e-10, 1e-10)
log = simulation.run(500, log=["membrane.V"], log_interval=0.005)
v = numpy.array(log["membrane.V"])
level = v.max() - 0.9 * (v.max() - v[0])
last = numpy.flatnonzero(v > level)[-1]
recovery = last + (v[last] - level) / (v[last] - v[last + 1])
print(seconds, 0.005 * (recovery - numpy.diff(v).argmax() - 0.5))
