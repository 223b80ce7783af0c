"""A CMOS output stage, from which examples/ibis/ddr.ibs was taken in ngspice."""

CORNERS = {"typ": (1.5, 1.0), "min": (1.425, 0.85), "max": (1.575, 1.15)}
"""Each corner's supply, and the factor on the transistors' gain."""


def stage(gain=1.0):
    """Its pins are pad, vcc, vss and in. Each gate turns off faster than it turns on."""
    return [
        ".subckt stage pad vcc vss in",
        f".model n nmos level=1 vto=0.35 kp={0.062 * gain} lambda=0.1 is=1e-30",
        f".model p pmos level=1 vto=-0.35 kp={0.058 * gain} lambda=0.1 is=1e-30",
        ".model clamp d is=1e-14 rs=4",
        "Blogic logic vss V = v(vcc,vss) * (1 - v(in,vss))",
        "Rlogic logic late 30",
        "Clate late vss 1p",
        f"Bup vss up I = v(late,up) / {55 / gain} * (1 + 0.4 * tanh(20 * v(late,up)))",
        f"Bdown vss down I = v(late,down) / {55 / gain} * (1 - 0.4 * tanh(20 * v(late,down)))",
        *("Cup up vss 1.5p", "Cdown down vss 1.5p"),
        "Mup drains up vcc vcc p l=1u w=1u",
        "Mdown drains down vss vss n l=1u w=1u",
        *("Rballast drains pad 16", "Cpad pad vss 1.5p"),
        *("Dground vss pad clamp", "Dpower pad vcc clamp"),
        ".ends",
    ]
