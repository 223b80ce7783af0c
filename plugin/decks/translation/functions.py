"""What each simulator's functions, operators and constants mean, in plain ngspice.

A template is in terms of x, y and z, and is found by a name and a number of arguments. ngspice has
one evaluator for parameters and another for behavioural sources. A `.func` may serve both, so a
template uses only what the two agree on. docs/dialects.md names the manuals.
"""

import math

Templates = dict[tuple[str, int], str]

WHOLE = "sgn(x)*floor(abs(x)*(1 + 1e-9))"  # a source gets its parameters with a rounding error
OFF_ZERO = "abs(x) + 1e-100"  # whose slope at 0 is 0, and whose roots are still next to nothing
_REMAINDER = "x - y*sgn(x/y)*floor(abs(x/y))"
_ROUNDED = "sgn(x)*floor(abs(x) + 0.5)"
_HALF_STEP = "(1 + sgn(x))/2"

EVERYWHERE: Templates = {
    ("limit", 3): "min(max(x, min(y, z)), max(y, z))",
    ("pwrs", 2): f"sgn(x)*({OFF_ZERO})**y",
    ("ternary_fcn", 3): "x ? y : z",
    ("stp", 1): "x > 0",
    ("sign", 1): "sgn(x)",
    ("sign", 2): "y < 0 ? -abs(x) : abs(x)",
    ("round", 1): _ROUNDED,
    ("hypot", 2): "sqrt(x*x + y*y)",
    ("atan2", 2): f"y == 0 ? sgn(x)*{math.pi / 2} : atan(x/y) + (y < 0)*(x < 0 ? -1 : 1)*{math.pi}",
    ("db", 1): "sgn(x)*20*log10(abs(x))",
    ("buf", 1): "x > 0.5",
    ("inv", 1): "x <= 0.5",
    ("xor", 2): "(x > 0.5) != (y > 0.5)",
    ("uplim", 3): "min(x, y + z) - min(max(x - y + z, 0), 2*z)**2/(4*z)",
    ("dnlim", 3): "max(x, y - z) + min(max(y - x + z, 0), 2*z)**2/(4*z)",
    ("fabs", 1): "abs(x)",
    ("cbrt", 1): f"sgn(x)*({OFF_ZERO})**(1/3)",
    ("mod", 2): _REMAINDER,
    ("zero", 1): "0",
    ("one", 1): "1",
    ("intq", 1): "abs(x - nint(x)) <= 1e-12*abs(x)",
}
"""ngspice lacks these, and the others agree on them."""

SYNONYMS = {f"arc{name}": f"a{name}" for name in ("sin", "cos", "tan")}

ONLY_IN_PARAMETERS: Templates = {("int", 1): WHOLE, ("sqr", 1): "x*x", ("%", 2): _REMAINDER}
ONLY_IN_SOURCES: Templates = {("u", 1): _HALF_STEP, ("uramp", 1): "max(x, 0)"}
"""One of ngspice's evaluators has these, and the other needs the template."""

OWN: dict[str, Templates] = {
    "kicad": {("stp", 1): _HALF_STEP},
    "ltspice": {
        ("u", 1): "x > 0",
        ("asin", 1): "asin(min(max(x, -1), 1))",
        ("acos", 1): "acos(min(max(x, -1), 1))",
        ("acosh", 1): "acosh(max(abs(x), 1))",
    },
    "hspice": {("nint", 1): _ROUNDED},
}
OF_NEGATIVES: dict[str, Templates] = {
    "ltspice": {("sqrt", 1): "sqrt(abs(max(x, 0)))"},
    "hspice": {(name, 1): f"sgn(x)*{name}(abs(x))" for name in ("sqrt", "log", "log10")},
}
"""These differ from ngspice's only where their argument is negative."""

RANDOM: Templates = {("mc", 2): "x", ("flat", 1): "0", ("gauss", 1): "0"}
RANDOM_IN_HSPICE: Templates = dict.fromkeys(
    [("limit", 2)]
    + [(name, count) for name in ("gauss", "agauss") for count in (2, 3, 4)]
    + [(name, count) for name in ("unif", "aunif") for count in (2, 3)],
    "x",
)
"""The middle of each distribution. HSPICE takes that outside a Monte Carlo run."""

UNTRANSLATED = {
    **dict.fromkeys(("idt", "sdt", "idtmod"), "Charge a capacitor from a current source instead."),
    **dict.fromkeys(("delay", "absdelay"), "Use a matched T line instead."),
    **dict.fromkeys(("rand", "random", "white", "noise"), "Use a TRNOISE or PWL source instead."),
    "select": "Use .if instead.",
}

OPERATORS = {"=": "x == y", "\\": "sgn(x/y)*floor(abs(x/y))"}
# A source gets its parameters with a rounding error, so that n == 3 would be false for n = 3.
EQUALITY = dict.fromkeys(("==", "="), "abs(x - y) <= 1e-12*abs(y)")
EQUALITY |= dict.fromkeys(("!=", "<>"), "abs(x - y) > 1e-12*abs(y)")
LOGIC = {"&": "x && y", "&&": "x && y", "|": "x || y", "||": "x || y", "xor": "x != y"}

_OF_ALL_OTHERS = {"temp": "temper", "e": repr(math.e)}
CONSTANTS = {
    "ngspice": {},
    "kicad": _OF_ALL_OTHERS,
    "hspice": _OF_ALL_OTHERS,
    "pspice": _OF_ALL_OTHERS | {"gmin": "1e-12"},
    "ltspice": _OF_ALL_OTHERS
    | {"boltz": "1.3806503e-23", "echarge": "1.602176462e-19", "planck": "6.62620e-34"}
    | {"kelvin": "-273.15", "gmin": "1e-12"},
}
