"""What Companion makes of our blocks while a flowgraph is edited, and of the controls in its script."""

import re
import runpy

import pytest
import yaml
from gnuradio.grc.core import Messages
from gnuradio.grc.core.utils import expr_utils
from support import ROOT
from support.installation import flowgraph

SETTINGS = {"code": ("ddstc_code", {}), "profile": ("ddstc_profile", {}), "testbed": ("ddstc_testbed", {})}
SLIDER = {"slider": ("variable_qtgui_range", {"value": "2", "start": "0", "stop": "4"})}
DEFINITIONS = [yaml.safe_load(path.read_text()) for path in sorted(ROOT.glob("grc/*.block.yml"))]


def variable(value):
    return "variable", {"value": value}


def wires(*chains):
    """Each chain is like "a b:1 c", where b is entered at port 1, or "a:1 b", where a is left there."""
    stops = [[(*stop.split(":"), "0")[:2] for stop in chain.split()] for chain in chains]
    return [
        [one, port if place == 0 else "0", *other]
        for chain in stops
        for place, ((one, port), other) in enumerate(zip(chain, chain[1:], strict=False))
    ]


def refusals(platform, **blocks):
    errors = flowgraph(platform, SETTINGS | SLIDER | blocks, mode="qt_gui").iter_error_messages()
    return {
        f"{place.parent_block.name}.{getattr(place, 'key', '')}": text
        for place, text in errors
        if "not connected" not in text
    }


def script_of(platform, folder, blocks, connections):
    graph = flowgraph(platform, blocks, connections)
    assert graph.get_error_messages() == []
    generator = platform.Generator(graph, str(folder))
    generator.write()
    return runpy.run_path(generator.file_path)["network"]()


@pytest.mark.parametrize("definition", DEFINITIONS, ids=lambda definition: definition["id"])
def test_every_definition_checks_its_controls_and_has_no_keyword_that_could_be_a_variable(definition):
    templates = definition["templates"]
    assert "${ gr_ddstc.blocks.companion.check() }" in definition["asserts"]
    assert "import gr_ddstc.blocks.companion" in templates["imports"]
    callbacks = templates.get("callbacks", [])
    code = " ".join([templates.get("make", ""), templates.get("var_make", ""), *callbacks])
    assert not re.findall(r"\w+=(?!=)", code), "write **{'name': ...}"
    assert set(re.findall(r"\$\{(\w+)\}", " ".join(callbacks))) <= {"id"}, "pass each parameter through `tracked`"


def test_a_variable_may_have_the_name_of_any_parameter(platform):
    settings = [each for each in DEFINITIONS if each["id"].removeprefix("ddstc_") in SETTINGS]
    names = {parameter["id"] for each in settings for parameter in each["parameters"]} - set(SETTINGS)
    blocks = {name: variable("(code, profile, testbed) and 7") for name in names}
    graph = flowgraph(platform, SETTINGS | blocks | {"relays": variable("code.relays")})
    assert graph.get_error_messages() == [] and (graph.namespace["relays"], graph.namespace["seed"]) == (4, 7)


def test_a_control_is_refused_on_just_the_fixed_parameters(platform):
    fixed = {
        "code": ("ddstc_code", {"relays": "slider", "psk": "slider"}),  # This family hides the second.
        "profile": ("ddstc_profile", {"sample_rate": "rate"}),
        "testbed": ("ddstc_testbed", {"seed": "menu", "power_db": "slider", "doppler_hz": "twice"}),
        "air": ("ddstc_virtual_network", {}),
        "source": ("ddstc_source_node", {"profile": "testbed.profile", "queue_packets": "constant"}),
        "hop": ("ddstc_first_hop", {"power_db": "twice", "seed": "twice", "rician_k": "testbed.power_db"}),
        "relay": ("ddstc_relay", {"gain": "slider", "index": "[slider for slider in [1]][0]", "comment": "slider"}),
    }
    controls = {
        "rate": ("variable_qtgui_entry", {"type": "real", "value": "1e6"}),
        "menu": ("variable_qtgui_chooser", {"type": "int"}),
    }
    found = refusals(platform, **fixed, **controls, twice=variable("2 * slider"), constant=variable("5"))
    assert set(found) == {"code.relays", "profile.sample_rate", "testbed.seed", "hop.seed", "hop.rician_k"}
    assert found["hop.seed"] == (
        "The control slider would do nothing here, since Seed is fixed once the flowgraph starts; "
        "use a Variable or a Parameter block."
    )


def test_a_control_on_the_testbed_is_refused_if_no_block_follows_it(platform):
    testbed, own = ("ddstc_testbed", {"power_db": "slider"}), ("ddstc_virtual_first_hop", {"power_db": "30"})
    (reason,) = refusals(platform, testbed=testbed, hop=own).values()
    assert reason.endswith("hop has its own Power (dB); set that to testbed.power_db.")
    assert refusals(platform, testbed=testbed, hop=own, second=("ddstc_virtual_second_hop", {})) == {}


def test_an_alias_of_the_testbed_counts_as_the_testbed(platform):
    blocks = {"testbed": ("ddstc_testbed", {"power_db": "slider"}), "alias": variable("testbed")}
    blocks["same"] = variable("alias")

    def found(testbed, power_db, **more):
        hop = "ddstc_virtual_first_hop", {"testbed": testbed, "power_db": power_db}
        return list(refusals(platform, **blocks, hop=hop, **more))

    assert found("same", "30") == ["testbed.power_db"]
    assert found("testbed", "same.power_db") == found("same", "alias.power_db") == []
    fixed = "ddstc_first_hop", {"rician_k": "same.power_db", "seed": "same.seed"}
    assert found("testbed", "testbed.power_db", fixed=fixed) == ["fixed.rician_k"]


@pytest.mark.skipif(expr_utils.expr_replace("a.b", {"a": "c"}) != "a.b", reason="this Companion follows attributes")
def test_a_control_is_refused_behind_a_variable_that_does_not_follow_it(platform):
    hop = ("ddstc_first_hop", {"power_db": "level"})
    (reason,) = refusals(platform, level=variable("slider.real"), hop=hop).values()
    assert "the variable level does not follow it" in reason


def test_the_testbeds_live_settings_reach_the_blocks_that_follow_them(platform, tmp_path):
    live = {"power_db": "x", "pulse_db": "x + 1", "pulse_share": "x / 100", "doppler_hz": "x * profile.code.relays"}
    blocks = SETTINGS | {"x": variable("1"), "testbed": ("ddstc_testbed", live | {"seed": "9"})}
    blocks |= {"source": ("ddstc_source_node", {}), "sink": ("blocks_null_sink", {})}
    blocks["alias"] = variable("testbed")
    blocks["air"] = ("ddstc_virtual_network", {"power_db": "alias.power_db - 3"})
    script = script_of(platform, tmp_path, blocks, wires("source air sink"))
    script.set_x(10)
    testbed = script.air._scene.testbed
    assert [getattr(testbed, name) for name in [*live, "seed"]] == [7, 11, 0.1, 40, 9]


@pytest.mark.parametrize(("kind", "port"), [("error_rate", 0), ("error_rate", 1), ("pattern_error_rate", 0)])
def test_an_error_rate_runs_with_one_output_connected(platform, tmp_path, kind, port):
    blocks = {"code": SETTINGS["code"], "data": ("ddstc_pattern_source", {})}
    blocks |= {"meter": (f"ddstc_{kind}", {"window": "100"}), "sink": ("blocks_null_sink", {"type": "float"})}
    blocks["head"] = ("blocks_head", {"type": "float", "num_items": "3"})
    chains = ["data meter", f"meter:{port} head sink", *["data meter:1"] * (kind == "error_rate")]
    script = script_of(platform, tmp_path, blocks, wires(*chains))
    script.run()
    assert script.meter.failure is None and script.meter.codewords >= 300


@pytest.mark.parametrize("kind", ["relay", "relay_node", "burst_modulator"])
def test_relays_with_one_index_are_warned_of_once_where_they_meet(platform, monkeypatch, kind):
    warnings = []
    monkeypatch.setattr(Messages, "send_warning", warnings.append)
    indices = {"a": "1", "b": "2", "c": "2 - 1", "apart": "1"}
    blocks = {name: (f"ddstc_{kind}", {"index": index, "node": "relay"}) for name, index in indices.items()}
    blocks |= {"hop": ("ddstc_second_hop", {}), "other": ("ddstc_second_hop", {})}
    blocks |= {"leave": ("virtual_sink", {"stream_id": "c"}), "enter": ("virtual_source", {"stream_id": "c"})}
    graph = flowgraph(platform, SETTINGS | blocks, wires("a hop", "b hop:1", "c leave", "enter hop:2", "apart other"))
    graph.validate()
    assert len(warnings) == 1 and warnings[0].startswith("a and c both have the index 1,")


def test_each_code_block_shows_its_own_rate(platform):
    codes = {"paper": {}, "dense": {"points": "16"}, "small": {"family": "cyclic", "exponents": "[1, 3, 5]"}}
    graph = flowgraph(platform, {name: ("ddstc_code", parameters) for name, parameters in codes.items()})

    def shown():
        return [graph.get_block(name).params["rate"].options["computed"] for name in codes]

    assert shown() == ["1 bit/channel use", "2 bit/channel use", "1.33 bit/channel use"]
    graph.get_block("dense").params["points"].set_value("5")
    graph.rewrite()
    graph.validate()
    assert shown()[1] == "unknown"


def test_two_relays_that_decode_and_two_antennas_reach_the_script(platform, tmp_path):
    blocks = {"profile": ("ddstc_profile", {}), "air": ("blocks_null_source", {"num_outputs": "2"})}
    blocks["pair"] = "ddstc_relay_node", {"index": "1", "second_index": "3", "mode": "decode", "live": "False"}
    blocks["both"] = "ddstc_destination_node", {"antennas": "2"}
    graph = script_of(platform, tmp_path, blocks, wires("air pair both", "air:1 pair:1", "pair:1 both:1"))
    assert "undecoded" in graph.pair.counts(3) and graph.both.input_level(1).mean_db == -200
    twice = flowgraph(platform, SETTINGS | {"pair": ("ddstc_relay_node", {"second_index": "0"})})
    assert "another relay" in "".join(twice.get_error_messages())


def test_a_second_channels_index_is_a_twin_too(platform, monkeypatch):
    warnings = []
    monkeypatch.setattr(Messages, "send_warning", warnings.append)
    blocks = {"one": ("ddstc_relay_node", {"index": "2"}), "pair": ("ddstc_relay_node", {"second_index": "2"})}
    flowgraph(platform, SETTINGS | blocks | {"hop": ("ddstc_second_hop", {})}, wires("one hop", "pair hop:1"))
    assert len(warnings) == 1 and "both have the index 2" in warnings[0]
