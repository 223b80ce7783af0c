"""What a selection is offered, and what the commands of those offers then find."""

import json
import shutil
import tomllib
from pathlib import Path

import pytest
from hypothesis import given, strategies as st

from modalspice import InputError
from modalspice.analyses.kicad_plugin.action.program import PROTOCOL
from modalspice.analyses.kicad_plugin.forms import file_stem
from modalspice.analyses.kicad_plugin.replies import reply_to
from support import boards, wired_boards
from support.lines import EXAMPLES

SQUARE = 1 / (58e6 * 35e-6)  # ohms, of 35 µm of copper
NAMES = ["-5V", "--help", "$(x)", "/a b/{slash}N", "Net-(U1-Pad2)", "~{RST}", "a,b", "*", "a=b@c"]
NAMES += ["../../up", 'say \\"µ\\"']


class Plugin:
    """Sends the requests that the plugin does, for a board that is saved as it is edited."""

    def __init__(self, file, nets=(), parts=(), pads=()):
        self.file, self.selection = file, {"nets": nets, "parts": parts, "pads": pads}

    def ask(self, **more):
        text = more.pop("text", None) or self.file.read_text(encoding="utf-8")
        usual = {"protocol": PROTOCOL, "file": str(self.file), "selection": self.selection}
        return reply_to(json.dumps(usual | {"text": text} | more).encode())

    def form(self, title=""):
        """Return the first offer whose title has these words, and its answers as they start."""
        offer = next(one for one in self.ask()["offers"] if title in one["title"])
        return offer, {field["key"]: field["value"] for field in offer["fields"]}

    def arguments(self, title="", **typed):
        """Each keyword is the start of a field's label."""
        offer, answers = self.form(title)
        for start, text in typed.items():
            answers[next(k["key"] for k in offer["fields"] if k["label"].startswith(start))] = text
        return self.ask(offer=[offer["name"], offer["title"]], answers=answers)["arguments"]

    def spec(self, title="", **typed):
        return tomllib.loads(Path(self.arguments(title, **typed)[1]).read_text(encoding="utf-8"))


@pytest.fixture
def demo(tmp_path):
    return Path(shutil.copy(EXAMPLES / "boards/demo.kicad_pcb", tmp_path))


@pytest.fixture
def buck(tmp_path):
    return Path(shutil.copy(EXAMPLES / "buck/buck.kicad_pcb", tmp_path))


def strips(saved, name, *more):
    """A net and its return, each of 40 squares between J1 and J2. A narrower net lies beside."""
    items = list(more)
    for net, y, width, ends in (("VCC", 0, 1, ("J1", "J2")), ("AUX", 5, 0.5, ("J3", "J4"))):
        items += [boards.track(net, "F.Cu", width, (0, y), (41, y))]
        items += [boards.track("GND", "B.Cu", width, (0, y), (41, y))]
        items += [boards.probe(ends[k], 41 * k, y, net, size=(1, 1)) for k in (0, 1)]
    text = boards.board(*items).replace('"VCC"', f'"{name}"').replace('"AUX"', f'"{name}+"')
    return saved("a b.kicad_pcb", text)


def test_a_rails_track_offers_that_rail_with_its_source_and_loads(demo):
    plugin = Plugin(demo, nets=["VDDA"])
    titles = [offer["title"] for offer in plugin.ask()["offers"]]
    assert titles == [f"Rail +3V3, with VDDA: {what}" for what in ("drop at DC", "impedance")]
    typed = {"Load U2 (MCU) on VDDA": "20 mA", "Target": "1 ohm", "|Z|": "30 MHz"}
    spec = plugin.spec("impedance", **typed)
    assert spec["regulator"] == [{"at": "U1", "voltage": "3.3 V"}]
    assert spec["load"] == [{"at": "U2", "net": "VDDA", "current": "20 mA"}]
    assert (spec["fmax"], spec["target_impedance"]) == ("30 MHz", "1 ohm")


def test_half_of_a_pair_offers_the_whole_between_its_ends(demo):
    spec = Plugin(demo, nets=["/USB_N"]).spec()
    assert (spec["nets"], spec["ports"]) == (["/USB_P", "/USB_N"], ["J1", "U2"])
    assert (spec["reference"], spec["treat_as"]) == ("GND", "signal")


@pytest.mark.parametrize(
    ("selection", "title"),
    [
        ({"parts": ["Q2", "Q1"]}, "Loop through Q1, Q2"),
        ({"nets": ["SW"]}, "Loop through Q1, Q2"),
        ({"parts": ["J3", "U1"]}, "Route /PWM"),
        ({"parts": ["Q1", "Q2"], "nets": ["VOUT"]}, "Rail VOUT"),
        ({"parts": ["C2"]}, "Rail VIN"),
        ({"nets": ["GND"]}, "Rail VIN"),
    ],
)
def test_the_likeliest_offer_comes_first(buck, selection, title):
    assert Plugin(buck, **selection).form()[0]["title"].startswith(title)


def test_selected_pads_are_the_ports_of_a_net_with_more_ends(saved):
    ends = [wired_boards.end(f"J{k}", 10 * k, "CLK") for k in (1, 2, 3)]
    file = saved("bus.kicad_pcb", wired_boards.wired(*ends))
    assert Plugin(file, nets=["CLK"]).spec()["ports"] == ["J1", "J2", "J3"]
    pads = [{"net": "CLK", "at": [x, 0]} for x in (0.02, 0.03)]
    assert Plugin(file, pads=pads).spec(Source="J3")["ports"] == ["J3", "J2"]


def test_answers_and_the_users_own_tables_outlast_a_run(demo):
    plugin = Plugin(demo, nets=["+3V3"])
    file = Path(plugin.arguments(Load="300 mA")[1])
    file.write_text(file.read_text() + '[[part]]\nmatch = "FB1"\nesr = "1 ohm"\n')
    spec = plugin.spec("impedance")
    assert spec["load"][0]["current"] == "300 mA"
    assert spec["part"] == [{"match": "FB1", "esr": "1 ohm"}]
    file.write_text("mine")
    with pytest.raises(InputError, match="would be lost"):
        plugin.arguments()
    assert file.read_text() == "mine"


def test_a_value_that_cannot_be_read_is_asked_for_and_never_guessed(saved):
    pads = boards.pad(1, "VCC", 0, 0), boards.pad(2, "GND", 0, 0, layer="B.Cu")
    file = strips(saved, "+5V", boards.part("C1", (20, 0), *pads, value="0.1"))
    plugin = Plugin(file, nets=["+5V"])
    assert "part" not in plugin.spec("impedance")  # so that `rail` refuses it by name
    assert plugin.spec("impedance", Value="100 nF")["part"] == [{"match": "C1", "value": "100 nF"}]


def test_each_obstacle_has_its_advice(demo):
    with pytest.raises(InputError, match=r"Nothing is selected\. Click a track"):
        Plugin(demo).ask()
    plugin, text = Plugin(demo, nets=["+3V3"]), demo.read_text()
    with pytest.raises(InputError, match="unsaved changes"):
        plugin.ask(text=text.replace("(width 0.8)", "(width 0.7)"))
    with pytest.raises(InputError, match="another version"):
        plugin.ask(protocol=0)
    with pytest.raises(InputError, match="needs the loads' currents"):
        plugin.arguments(Allowed="3 %")
    with pytest.raises(InputError, match="needs two ends"):
        Plugin(demo, nets=["/USB_P"]).arguments(Ports=["J1"])
    demo.unlink()
    with pytest.raises(InputError, match=r"not saved\. Save it"):
        plugin.ask(text=text)
    assert not [*demo.parent.iterdir()]


@given(*3 * [st.lists(st.sampled_from([*NAMES, *"aA/._+\0 ", "x" * 70])).map("".join)])
def test_no_name_steers_a_files_path_or_takes_anothers_files(board, net, other):
    stems = [file_stem(board, [one], [net, other], "rail") for one in (net, other)]
    assert all(stem.isascii() and stem.isidentifier() and len(stem) <= 64 for stem in stems)
    assert (stems[0].lower() == stems[1].lower()) == (net == other)


def test_two_rails_that_differ_in_their_sign_have_their_own_files():
    assert len({file_stem("a", [net], ["+5V", "-5V"], "rail") for net in ("+5V", "-5V")}) == 2


@pytest.mark.slow
@pytest.mark.parametrize("name", NAMES)
def test_a_net_of_any_name_gets_its_own_drop(command, saved, tmp_path, name):
    plugin = Plugin(strips(saved, name), nets=[name.replace("\\", "")])
    result = command(*plugin.arguments("drop at DC", Load="2 A"), "--json")
    found = json.loads(result.stdout)
    assert [*found["drops"].values()] == pytest.approx([2 * 80 * SQUARE], rel=0.01)
    assert Path(found["report"]).parent == tmp_path / "a b-modalspice"
    assert {path.name for path in tmp_path.iterdir()} == {"a b.kicad_pcb", "a b-modalspice"}


@pytest.mark.slow
def test_a_route_with_an_odd_name_has_its_microstrips_impedance(command, saved):
    ends = wired_boards.end("J1", 0, "--help"), wired_boards.end("J2", 40, "--help")
    plugin = Plugin(saved("line.kicad_pcb", wired_boards.wired(*ends)), nets=["--help"])
    found = json.loads(command(*plugin.arguments(Up="300 MHz"), "--json").stdout)
    # Hammerstad and Jensen give 56.8 Ω for 0.3 mm of 35 µm copper over 0.2 mm with εr = 4.
    assert [*found["results"]["impedance"].values()] == pytest.approx([56.8], rel=0.03)
    assert found["passed"] and Path(found["report"]).exists()


@pytest.mark.slow
def test_parts_that_are_named_like_options_give_their_loop(command, buck):
    buck.write_text(buck.read_text().replace('"Q1"', '"--help"').replace('"Q2"', '"$(x) *"'))
    plugin = Plugin(buck, parts=["--help", "$(x) *"])
    found = json.loads(command(*plugin.arguments("Loop"), "--json").stdout)
    assert found["copper_inductance"] == pytest.approx(5.5e-9, rel=0.05)  # by PyPEEC
