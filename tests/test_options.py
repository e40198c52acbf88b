"""The tables of options, against everything that is made from them or has to agree with them."""

import argparse
import inspect
import re
import runpy
from dataclasses import dataclass

import pytest
from support import ROOT
from support.installation import flowgraph

import gr_ddstc as dd
from gr_ddstc import options
from gr_ddstc.cli import arguments
from gr_ddstc.codes.options import CODE_OPTIONS, FAMILIES
from gr_ddstc.modem.frames import make_decoder
from gr_ddstc.modem.options import CHANNEL_OPTIONS, RECEIVERS, ChannelOptions


def defaults_in(function):
    return {name: each.default for name, each in inspect.signature(function).parameters.items()}


def test_the_companion_definitions_are_current():
    for path, text in runpy.run_path(ROOT / "tools/write_companion_blocks.py")["renewed"]().items():
        assert path.read_text() == text, "run tools/write_companion_blocks.py"


def test_a_family_takes_its_makers_parameters_with_their_defaults():
    assert FAMILIES["cyclic"].defaults == {"size": 256, "exponents": None, "relays": None, "code_seed": 0}
    for family in FAMILIES.values():
        assert family.defaults.keys() <= CODE_OPTIONS.keys()
        assert inspect.Parameter.empty not in family.defaults.values()


def test_the_channels_take_the_tables_options_with_its_defaults():
    table = vars(ChannelOptions())
    for whole in (dd.relay_network, dd.apply_network):
        assert defaults_in(whole).items() >= table.items()
    for part in (dd.relay_network, dd.first_hop, dd.second_hop, dd.mimo_channel):
        own = defaults_in(part)
        assert own.pop("seed") == 0 and own.pop("gains_db", None) is None
        assert {name: own[name] for name in own.keys() - {"code", "power_db"}}.items() <= table.items()


@pytest.mark.parametrize("name", [name for name, option in CHANNEL_OPTIONS.items() if option.kind.limits])
def test_the_declared_limits_are_those_enforced(name):
    low, high = CHANNEL_OPTIONS[name].kind.limits
    for value in (low, high):
        assert len(dd.apply_network(dd.clifford_code(), [1, 0, 0, 0], 10, **{name: value}).T) == 4
    for value in {low - 1, high + 1} - {float("inf")}:
        with pytest.raises(ValueError, match=f"^{name} is {value}"):
            dd.apply_network(dd.clifford_code(), [], 10, **{name: value})


@pytest.mark.parametrize("block", [dd.first_hop, dd.second_hop, dd.mimo_channel])
@pytest.mark.parametrize(
    ("gains_db", "cause"), [([0], " has 1 values"), ([0, 0, 200, 0], r"\[2\] is 200"), (3, " is 3")]
)
def test_an_error_names_the_argument_that_the_block_has(block, gains_db, cause):
    with pytest.raises(ValueError, match=f"^gains_db{cause}"):
        block(dd.clifford_code(), 20, gains_db=gains_db)


def test_one_declaration_gives_the_check_the_flag_the_help_and_companions_parameter():
    @options.documented
    @dataclass
    class Radio:
        """Args:"""

        offset: float = options.option(2e3, options.real(0, 5e3, "Hz"), "The offset.", "Offset (Hz)", tab="Faults")

    assert options.checked(Radio(7), None) == {"offset": 7.0} and "offset: The offset." in Radio.__doc__
    with pytest.raises(ValueError, match="^offset is 6000; give a number from 0 to 5000"):
        options.checked(Radio(6000), None)
    with pytest.raises(ValueError, match="^offset is None"):
        options.checked(Radio(None), None)
    parser, declared = argparse.ArgumentParser(exit_on_error=False), options.options_of(Radio)
    arguments.add_flags(parser, declared)
    assert "--offset HZ The offset. (default: 2000)" in " ".join(parser.format_help().split())
    assert [parser.parse_args(line).offset for line in ([], ["--offset=3kHz"])] == [2000, 3000]
    with pytest.raises(argparse.ArgumentError, match="is in s, not Hz"):
        parser.parse_args(["--offset=3ms"])
    parameter = runpy.run_path(ROOT / "tools/write_companion_blocks.py")["parameter"]("offset", declared["offset"])
    assert parameter == {
        "id": "offset",
        "label": "Offset (Hz)",
        "dtype": "real",
        "default": "2000",
        "hide": "${ 'part' if offset == 2000 else 'none' }",
        "category": "Faults",
    }


def test_a_choice_a_percent_sign_and_a_flag_that_is_on_can_be_declared():
    mode = options.Option("amplify", options.choice({"amplify": "Amplify", "decode": "Decode"}), "1% better")
    parser, tool = argparse.ArgumentParser(), runpy.run_path(ROOT / "tools/write_companion_blocks.py")
    arguments.add_flags(parser, {"mode": mode, "live": options.Option(True, options.Kind("flag"), "")})
    assert "1% better (default: amplify)" in " ".join(parser.format_help().split())
    assert vars(parser.parse_args(["--mode=Decode", "--no-live"])) == {"mode": "decode", "live": False}
    assert tool["argument"]("mode", "mode", mode) == "'mode': '${mode}'"
    assert tool["parameter"]("mode", mode)["hide"] == "${ 'part' if mode == 'amplify' else 'none' }"


def test_the_network_blocks_help_explains_each_argument():
    assert re.findall(r"^ {8}(\w+): ", dd.relay_network.__doc__, re.M)[:-1] == list(defaults_in(dd.relay_network))


def test_a_profiles_prefix_is_at_most_half_a_symbol():
    assert dd.Profile(fft_size=128, prefix=64).prefix == 64
    with pytest.raises(ValueError, match="^prefix is 65; give a whole number from 4 to 64"):
        dd.Profile(fft_size=128, prefix=65)


@pytest.mark.parametrize("name", RECEIVERS)
def test_the_declared_delays_are_the_kernels(name):
    code = dd.clifford_code()
    assert len(make_decoder(code, 100, name).decode([dd.encode(code, bytes(20))]).words) == 20 - RECEIVERS[name].delay


def test_the_command_line_has_a_flag_for_each_option():
    parser = argparse.ArgumentParser()
    arguments.add_code_options(parser)
    arguments.add_flags(parser, CHANNEL_OPTIONS, coherence_cycles="one frame")
    expected = dict.fromkeys(CODE_OPTIONS) | vars(ChannelOptions()) | {"coherence_cycles": None}
    assert vars(parser.parse_args([])) == expected
    text = " ".join(parser.format_help().split())
    assert "circulant, alamouti: PSK points (default: 64; 4)" in text and "block (default: one frame)" in text
    given = parser.parse_args(["--code=Cyclic", "--size=4k", "--active=true,FALSE,1,0", "--doppler=1m"])
    assert (given.code, given.size, given.active, given.doppler) == ("cyclic", 4000, [True, False] * 2, 0.001)


@pytest.mark.parametrize(
    ("text", "values"),
    [
        ("0:5:30", [0, 5, 10, 15, 20, 25, 30]),
        ("10:2:15", [10, 12, 14]),
        ("30:-10:10", [30, 20, 10]),
        ("0:0.1:0.3", [0, 0.1, 0.2, 0.3]),
        ("-10:5:0", [-10, -5, 0]),
        ("10:30:10", [10, 20, 30]),
        ("30:10:-10", [30, 20, 10]),
        ("-10:0:5", [-10, -5, 0]),
        ("-20:-10:5", [-20, -15, -10]),
        ("0:5:5", [0, 5]),
        ("3:5,20dB", [3, 4, 5, 20]),
    ],
)
def test_ranges_in_our_order_and_in_matlabs(text, values):
    assert arguments.numbers_or_ranges(text) == values


@pytest.mark.parametrize("text", ["0:0.001:30", "30:5:10", "5:0", "0:0:0", "1:2:3:4", "0:inf", "0:nan:5", "0::5", "x"])
def test_a_range_that_cannot_be_read_is_refused(text):
    with pytest.raises(argparse.ArgumentTypeError):
        arguments.numbers_or_ranges(text)


def test_simulate_takes_matlabs_ranges_and_true_and_false(ddstc):
    result = ddstc("simulate --power 0:5:10 --active true,false,on,0 --blocks 16 --workers 1 --json").json
    assert [point["power_db"] for point in result["results"]] == [0, 5, 10]
    assert result["configuration"]["active"] == [True, False, True, False]
    assert "true,false" in ddstc("simulate --active yes,maybe,1,1", status=2).err


def network_of(platform, relays, /, **code):
    """A flowgraph with a block for each relay, and the code last. Parameters not given have their defaults."""
    blocks = {"source": ("blocks_null_source", {}), "sink": ("blocks_null_sink", {})}
    blocks |= {"first": ("ddstc_first_hop", {}), "second": ("ddstc_second_hop", {})}
    connections = [["source", "0", "first", "0"], ["second", "0", "sink", "0"]]
    for j in map(str, range(relays)):
        blocks[f"relay_{j}"] = ("ddstc_relay", {"index": j})
        connections += [["first", j, f"relay_{j}", "0"], [f"relay_{j}", "0", "second", j]]
    blocks["code"] = ("ddstc_code", code)
    return flowgraph(platform, blocks, connections)


@pytest.mark.parametrize(
    ("relays", "code", "cause"),
    [
        (4, {"points": "5"}, "points is 5; give a power of two"),
        (3, {"relays": "3", "radii": "[2, 1]"}, "give increasing radii"),
        (4, {"family": "random", "relays": "0"}, "relays is 0"),
        (2, {"family": "cyclic", "exponents": "[1, 300]"}, "an exponent is 300"),
        (4, {"family": "cyclic", "exponents": "7"}, "exponents is 7; give a list"),
        (4, {"family": "circulant", "rotations": "[1]"}, "rotations has 1 values; give 4"),
        (2, {"family": "alamouti", "psk": "1"}, "psk is 1"),
        (4, {"family": "sp2", "q": "9"}, "no common factor"),
        (4, {"family": "custom"}, "name an .npz or .mat file"),
        (4, {"family": "custom", "codebook": "absent.mat"}, "absent.mat"),
    ],
)
def test_a_wrong_code_parameter_gives_one_error_in_companion(platform, relays, code, cause):
    (error,) = network_of(platform, relays, **code).get_error_messages()
    assert cause in error


def test_a_parameter_that_is_no_expression_faults_the_code_block_alone(platform):
    errors = network_of(platform, 4, points="nonsense").get_error_messages()
    assert "'nonsense' is not defined" in errors[0] and all("Points in a group" in error for error in errors)


@pytest.mark.parametrize(
    ("code", "flags"),
    [
        *(({"family": family}, f"--code {family}") for family in FAMILIES if family != "custom"),
        ({"family": "circulant", "psk": "4"}, "--code circulant --psk 4"),
        ({"family": "cyclic", "exponents": "[1, 7, 9]", "relays": "4"}, "--code cyclic --exponents 1,7,9"),
        ({"family": "random", "seed": "5", "size": "8"}, "--code random --code-seed 5 --size 8"),
        ({"signal_set": "lattice", "radii": "[1, 2]"}, "--signal-set lattice"),
    ],
    ids=str,
)
def test_companion_and_its_script_make_the_code_of_the_command_line(platform, code, flags):
    parser = argparse.ArgumentParser()
    arguments.add_code_options(parser)
    expected = arguments.code_of(parser.parse_args(flags.split()))
    graph = network_of(platform, expected.relays, **code)
    assert graph.get_error_messages() == [] and graph.namespace["code"] == expected
    script = {"self": argparse.Namespace()}
    exec("\n".join(graph.get_block("code").templates.render(part) for part in ("imports", "var_make")), script)
    assert script["code"] == expected
