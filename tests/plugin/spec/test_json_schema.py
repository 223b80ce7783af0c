"""The JSON Schema of specs. `jsonschema` judges by it, and the specs' readers are the truth."""

import json
import math
import re
import tomllib
import warnings
from functools import cache
from pathlib import Path
from typing import Annotated

import pydantic
import pytest
from hypothesis import given, settings, strategies as st
from jsonschema import Draft7Validator

import modalspice
from modalspice.analyses.starters import STARTERS, starter_text
from modalspice.base.quantities import quantity
from modalspice.kinds.line.spec import LineSpec
from modalspice.kinds.table import KINDS
from modalspice.spec.descriptions import described
from modalspice.spec.schema import KeyTable
from support.lines import ROOT

DEMO = ROOT / "examples" / "boards" / "demo.kicad_pcb"


@cache
def validator(kind=None):
    return Draft7Validator(modalspice.schema(kind))


def faults(spec, kind=None):
    """The paths that the schema flags."""
    data = tomllib.loads(spec) if isinstance(spec, str) else spec
    return [error.json_path for error in validator(kind).iter_errors(data)]


def nodes(node):
    inner = node.values() if isinstance(node, dict) else node if isinstance(node, list) else ()
    return [node] * isinstance(node, dict) + [found for one in inner for found in nodes(one)]


def definition(label):
    return validator().schema["definitions"][label]


@pytest.mark.slow
@pytest.mark.parametrize("kind", [None, *KINDS])
def test_the_schema_is_valid_json_of_draft_7(kind):
    Draft7Validator.check_schema(json.loads(json.dumps(modalspice.schema(kind), allow_nan=False)))


def test_every_key_has_a_description():
    tables = [node["properties"] for node in nodes(validator().schema) if "properties" in node]
    keys = [key for table in tables for key in table.values()]
    assert len(keys) > 500
    for key in keys:
        whole = definition(key["$ref"].rpartition("/")[2]) if "$ref" in key else key
        assert re.fullmatch(r"[A-Z].{10,}\.", whole["description"])


@pytest.mark.parametrize(
    ("label", "words"),
    [
        ("LineSpec.length", "is in metres"),
        ("Rlgc.Rs", "is in ohm/m/sqrt(Hz)"),
        ("Rlgc.fref", "is in hertz. The default is 1 GHz."),
        ("SheetSpec.rectangle", "is in metres"),
        ("SubstrateKeys.thickness", "The default is 35 um."),
        ("IbisSpec.corner", "Choices: typ, min, max. The default is typ."),
        ("DatasheetKeys.impedance", "is in ohms. Required."),
        ("CoreSpec.table", "from the spec's folder"),
        ("MeasuredSpec.z0", "The default is the file's"),
    ],
)
def test_a_description_gives_the_unit_the_choices_and_the_default(label, words):
    assert words in definition(label)["description"]


def test_a_value_that_stands_for_a_missing_key_is_no_default():
    for label in ("WireKeys.awg", "Round.radius", "PairKeys.spacing", "GroundKeys.conductivity"):
        assert "default" not in definition(label)


def test_the_patterns_have_no_flags_and_no_look_around():
    found = nodes(validator().schema)
    patterns = {node["pattern"] for node in found if isinstance(node.get("pattern"), str)}
    patterns |= {key for node in found for key in node.get("patternProperties", ())}
    assert len(patterns) > 50
    assert not [pattern for pattern in patterns if re.search(r"\(\?[^:]|\\[^s]", pattern)]


@pytest.mark.parametrize("name", STARTERS)
def test_a_starter_is_valid_also_with_its_commented_keys(name):
    text = starter_text(name)
    assert faults(text, STARTERS[name]) == []
    table = ""
    for line in text.splitlines():
        table = found[1] if (found := re.match(r"(?:# )?(\[+\w+\]+)", line)) else table
        if re.match(r"# \w+ = ", line):
            assert faults(f"{table}\n{line[2:]}", STARTERS[name]) == [], line


@pytest.mark.slow
@pytest.mark.parametrize("folder", ["examples", "tests/released/specs", "../shared/specs"])
def test_stored_specs_are_valid(folder):
    if not (ROOT / folder).exists():
        pytest.skip(f"{folder} is not beside this checkout")
    specs = {p: tomllib.loads(p.read_text("utf-8")) for p in (ROOT / folder).rglob("*.toml")}
    specs = {path: data for path, data in specs.items() if "kind" in data}
    assert len(specs) > 10
    assert {path.name: found for path, data in specs.items() if (found := faults(data))} == {}


@pytest.mark.parametrize(
    "spec",
    [
        'KIND = " Line "\nLength = "2 m"\n[[Wire]]\nRADIUS = 1',
        'Kind = "BOARD"\nnets = "+3V3"\nreference = false\n[load]\nat = 1\ncurrent = "1A5"',
        'kind = "line"\nloss_tangent = "2 %"\n[rlgc]\nl = "9 nH/in"\nC = [["1 pF/m"]]',
        'kind = "line"\nrlgc.L = { unit = "nH/m", values = [[1, "2 uH/m"], [2, 1]] }',
        'kind = "line"\ndatasheet.attenuation = { unit = "dB/km", "1 MHz" = 14 }',
        'kind = "line"\n[[segment]]\ntaper = true\nL = 1e-7\nstart.trace.width = "1 mm"',
        'kind = "line"\n[trace]\nthickness = "1/2 oz"\nconductivity = inf\nroughness = "1 um"',
        'kind = "transformer"\ntopology = "Guanella 1:4"\nloads.out = "200 Ω"',
    ],
)
def test_specs_as_people_write_them_are_valid(spec):
    assert faults(spec) == []


@pytest.mark.parametrize(
    ("kind", "keys", "path"),
    [
        ("line", 'lenght = "2 m"', "$"),
        ("line", 'topology = "balun"', "$"),
        ("line", 'length = "2 Hz"', "$.length"),
        ("line", 'length = "50 ohm"', "$.length"),
        ("line", 'length = "2,5 m"', "$.length"),
        ("line", "length = true", "$.length"),
        ("line", 'thin_wires = "maybe"', "$.thin_wires"),
        ("line", 'ends = "joint"', "$.ends"),
        ("line", 'rlgc.L = [["9 nH"]]', "$.rlgc.L[0][0]"),
        ("line", "rlgc.L = { units = 'nH/m', values = 1 }", "$.rlgc.L"),
        ("line", "[[wire]]\ninsulation = { err = 3 }", "$.wire[0].insulation"),
        ("line", "[wire]\nat = [0, 0, 0]", "$.wire.at"),
        ("line", "[[layer]]\ner = 0.5", "$.layer[0].er"),
        ("line", "[[segment]]\nfmax = 1e9", "$.segment[0]"),
        ("board", "[[regulator]]\nbetween = ['a', 'b']", "$.regulator[0]"),
        ("plane", "[[regulator]]\nvoltage = 3.3", "$.regulator[0]"),
        ("emi_filter", "[[stage]]\nC = ['1 nF', '1 nH']", "$.stage[0].C[1]"),
        ("transformer", "loads.out = '1 m'", "$.loads.out"),
        ("circuit", "netlist = 3", "$.netlist"),
    ],
)
def test_a_slip_is_flagged_where_it_is(kind, keys, path):
    spec = f'kind = "{kind}"\n{keys}'
    assert faults(spec) == faults(spec, kind) == [path]


def test_a_kind_that_is_not_known_or_not_the_schema_s_is_flagged():
    assert faults('kind = "cable"') == faults('kind = "board"', "line") == ["$.kind"]


def in_any_case(words):
    def mixed(word):
        return st.tuples(*(st.sampled_from([c.lower(), c.upper()]) for c in word)).map("".join)

    return st.sampled_from(words).flatmap(mixed)


@given(key=in_any_case([*LineSpec.model_fields]))
def test_a_key_may_be_in_any_letter_case(key):
    assert "$" not in faults({key: "line"}, "line")
    assert faults({f"{key}x": 1}, "line") == ["$"]


NUMBERS = ["2", "+.5", "2.", "1e-3", "−1E+2", " 3 "]
PREFIXES = ["", *"afpnuµμmckKMGT", "meg", "MEG", "milli", "Kilo-", "MICRO"]
UNITS = {
    "LineSpec.length": ("m", "m M metres Meter in INCH mil thou ft kft ㎜"),
    "Spec.fmax": ("Hz", "Hz hz HZ Hertz ㎒"),
    "Spec.z0": ("ohm", "ohm OHMS \u03a9 \u2126 kilohm Microhms"),
    "LineSpec.stray": ("F", "F f farad Farads"),
    "NoiseTable.rise": ("s", "s sec Seconds"),
    "Rlgc.L": ("H/m", "H/m h/in H/(100ft) henry_per_metre H_/_km"),
    "Rlgc.Rs": ("ohm/m/sqrt(Hz)", "ohm/m/sqrt(Hz) Ω/(m·√Hz) ohm/rtHz/in"),
    "Rlgc.G": ("S/m", "S/m mho/ft Siemens_per_m"),
}


@pytest.mark.parametrize("label", UNITS)
@settings(max_examples=15)
@given(data=st.data())
def test_a_quantity_that_is_read_is_valid(label, data):
    unit, spellings = UNITS[label]
    number, prefix = data.draw(st.sampled_from(NUMBERS)), data.draw(st.sampled_from(PREFIXES))
    read = 0
    for spelling in spellings.split():
        for text in (f"{number} {prefix}{spelling}", f"{number}{spelling} "):
            try:
                quantity(text := text.replace("_", " "), unit)
            except modalspice.InputError:
                continue
            read += 1
            assert Draft7Validator(definition(label)).is_valid(text), text
    assert read


def tables_below(table):
    return {table}.union(*map(tables_below, table.__subclasses__()))


TEXTS = "U1|a, b|a b c|Yes|OFF|false|none|inf|Infinity|Tin|dc|DC|Open|short|matched|3V3|6v3|4u7"
TEXTS += "|2/0|26 AWG|1 oz|1/2 OZ|80 mm2|300 mT|2900 G|50 dBm|1.5 kW|-80 db|46 dB|0.1dB|1 %|±2 %"
TEXTS += "|500ma|1 A|5 mV|10 ohm + 5 nH|0402|1206|NP0|x7r|Strip-Line|[Voltage Range]|Wye|CM|2|1.0"
TEXTS += "|1 mm|1 um|1 MHz|1 nF|1 nH|1 ns|2 ohm|1 pF/m|1 nH/m|5 mohm/m|58 MS/m"
SCALARS = [*TEXTS.split("|"), True, False, 0, 1, 2, 3.0, 24, 1206, -1, 0.01, 1e-6, 1e9, math.inf]
LISTS = [[], [[1, 4], [2, 3]], [[0, 0], [1, 0], [1, 1]], [[[0, 0], [1, 1]]], [0, -1, 0], [1, 2]]
LISTS += [["a", "b"], [["a", "b"]], ["1 2", "3 4"], [["1 MHz", 1], ["1 GHz", "2 ohm"]]]
LISTS += [[["1 MHz", "4 dB/m"]], {"1 MHz": 4}, {"Unit": "nH", "Values": [[1]]}, {"values": 1}]
LISTS += [["DC", 1], [["DC", 1], ["1 MHz", 1]], ["1 mm", "2 mm"], ["wire", "Pair"], {"rms": 0}]


NOT_MEANT = {
    "PortTargetKeys.to": ("dc", "DC"),  # refused once the band is known
    "LineSpec.segment": LISTS,  # its keys are read later, with the line's
    "ChoiceKeys.package": (True, False),
    "CapacitorSpec.capacitance": [[one] for one in SCALARS],
    "PlaneSpec.ports": ([[[0, 0], [1, 1]]],),
    "WindingSpec.ends": ([[[0, 0], [1, 1]]],),
}


def is_stringified(value, read):
    """Some readers take any value for its text, as "true" or "[1, 2]". Nobody means that."""
    parts = [value, *value] if isinstance(value, list) else [value]
    odd = [str(part).lower() for part in parts if isinstance(part, bool | list | dict)]
    names = read if isinstance(read, list | tuple) else [read]
    texts = ",".join(name for name in names if isinstance(name, str)).lower()
    return any(text.replace(" ", "") in texts.replace(" ", "") for text in odd)


@pytest.mark.slow
def test_whatever_any_key_reads_is_valid():
    whole, flagged, seen = validator().schema, [], set()
    tables = [table for table in tables_below(KeyTable) if "modalspice.analyses" not in str(table)]
    for table in tables:
        for name, info in table.model_fields.items():
            if (table.__name__, name) in (("SegmentKeys", "keys"), ("_PartsFile", "part")):
                continue
            key = described(table, name) if name not in ("kind", "start", "dc", "value") else None
            if not key or key.label in seen:
                continue
            seen.add(key.label)
            reader = pydantic.TypeAdapter(Annotated[info.annotation, None, *info.metadata])
            judge = validator().evolve(schema=whole["definitions"][key.label])
            choices = [word.upper().replace("_", "-") for word in key.form.words]
            values, read = [*SCALARS, *LISTS, *([one] for one in SCALARS), *choices], 0
            for value in (one for one in values if one not in NOT_MEANT.get(key.label, ())):
                try:
                    with warnings.catch_warnings(action="ignore"):
                        found = reader.validate_python(value)
                except pydantic.ValidationError:
                    continue
                read += 1
                is_word = isinstance(value, list) and key.form.words  # ["star"] reads as "star"
                if not (judge.is_valid(value) or is_word or is_stringified(value, found)):
                    flagged.append((key.label, value))
            assert read or key.form.table, key.label
            if key.default is not None:
                assert reader.validate_python(key.default) == pytest.approx(info.default)
    assert len(seen) > 300
    assert not flagged, str(flagged)


def named_schema(spec):
    first = Path(spec).read_text().splitlines()[0]
    return json.loads((Path(spec).parent / first.removeprefix("#:schema ")).read_text())


@pytest.mark.parametrize(
    "arguments", [["coax"], ["emi_filter"], pytest.param(["board", DEMO], marks=pytest.mark.slow)]
)
def test_new_writes_the_schema_that_its_spec_names(command, arguments):
    result = json.loads(command("new", *arguments, "-o", "specs/a.toml", "--json").stdout)
    assert result["spec"] == Path("specs/a.toml").read_text()
    assert named_schema("specs/a.toml") == json.loads(Path(result["schema"]).read_text())
    Draft7Validator(named_schema("specs/a.toml")).validate(tomllib.loads(result["spec"]))


def test_the_advice_in_a_printed_starter_gives_its_schema(command):
    text = command("new", "circuit").stdout
    assert not [*Path().iterdir()]
    Path("a.toml").write_text(text)
    name, advice = text.split()[1], re.search("`modalspice (.*?)`", text)[1]
    assert command(*advice.replace("FILE", name).split()).exit_code == 0
    assert named_schema("a.toml") == modalspice.schema("circuit")


def test_new_renews_its_own_schema_and_keeps_any_other_file(command):
    beside = Path("modalspice.circuit.schema.json")
    beside.write_text('{"generator": "modalspice"}')
    command("new", "circuit", "-o", "a.toml")
    assert named_schema("a.toml") == modalspice.schema("circuit")
    beside.write_text("{}")
    result = command("new", "circuit", "-o", "b.toml")
    assert (result.exit_code, beside.read_text(), Path("b.toml").exists()) == (0, "{}", True)
    assert "left as it is" in " ".join(result.stderr.split())


@pytest.mark.slow
def test_the_command_prints_the_schema_and_refuses_slips(command):
    assert json.loads(command("schema").stdout) == modalspice.schema()
    Path("a.toml").write_text("mine")
    assert command("schema", "-o", "a.toml").exit_code == 2
    assert Path("a.toml").read_text() == "mine"
    result = command("schema", "cable")
    assert (result.exit_code, "Use line, circuit" in result.stderr) == (2, True)
