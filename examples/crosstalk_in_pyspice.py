"""Near-end crosstalk on the ribbon cable, in a PySpice circuit and natively."""

from pathlib import Path

from PySpice.Spice.Netlist import Circuit

import modalspice

ribbon = modalspice.load(Path(__file__).with_name("ribbon_cable.toml"))

circuit = Circuit("Ribbon crosstalk")
circuit.V("source", "source", 0, "DC 0 PWL(0 0 20n 1)")
circuit.R("source", "source", "near2", 50)
for node in ("near1", "far1", "far2"):
    circuit.R(node, node, 0, 50)
modalspice.attach(circuit, ribbon, "1", "near1", "near2", 0, "far1", "far2", 0)
analysis = circuit.simulator().transient(step_time=0.1e-9, end_time=200e-9)
simulated = float(analysis["near1"].as_ndarray().max())

ramp = modalspice.Edge(20e-9, smooth=False)
time, volts = modalspice.step_response(ribbon, ramp, 200e-9, sources=[0, 1, 0, 0], loads=[50] * 4)
native = volts[:, 0].max()

print(f"Near-end peak: {1e3 * simulated:.2f} mV in ngspice, {1e3 * native:.2f} mV natively")
assert abs(simulated - native) < 1e-4
