"""Renews what Companion's definitions take from the tables of options and from the channel blocks' signatures.

    .venv/bin/python tools/write_companion_blocks.py

Labels, ports and help stay as they are in grc/. A test checks that the files are current.
"""

import dataclasses
import inspect
import math
import re
from pathlib import Path

import yaml

import gr_ddstc
from gr_ddstc.codes.dialog import PARAMETER_IDS
from gr_ddstc.codes.option import Option
from gr_ddstc.codes.options import CODE_OPTIONS, FAMILIES, defaults_of
from gr_ddstc.modem.options import CHANNEL_OPTIONS, RECEIVERS

FOLDER = Path(__file__).parents[1] / "grc"
CHANNELS = ("relay_network", "first_hop", "second_hop", "mimo_channel")
DECODERS = ("decoder", "soft_decoder")
TYPES = {"whole": "int", "real": "real", "list": "raw", "flags": "raw", "choice": "enum", "file": "file_open"}
CHANNEL_OPTIONS = CHANNEL_OPTIONS | {
    "power_db": Option("real", "Power (dB)", None, "", limits=(-150, 150)),
    "seed": Option("whole", "Seed", None, "", limits=(0, math.inf), minor=True),
    "gains_db": dataclasses.replace(CHANNEL_OPTIONS["first_hop_gains_db"], label="Gains (dB)"),
}
# What `make_code` leaves out.
ONLY_IF = {"radii": " and signal_set == 'axial'", "relays": " and (family != 'cyclic' or exponents is None)"}


class Dumper(yaml.SafeDumper):
    def represent_str(self, text):
        return self.represent_scalar("tag:yaml.org,2002:str", text, "|" if "\n" in text else None)

    def represent_tuple(self, items):
        return self.represent_sequence("tag:yaml.org,2002:seq", items, flow_style=True)


Dumper.add_representer(str, Dumper.represent_str)
Dumper.add_representer(tuple, Dumper.represent_tuple)


def parameter(name, option, default, shown=None):
    """`shown` is the condition for it to apply."""
    text = "" if option.kind == "file" else str(default).removesuffix(".0")
    entry = {"id": name, "label": option.label, "dtype": "raw" if text == "None" else TYPES[option.kind]}
    entry["default"] = text
    if option.choices:
        entry |= {"options": tuple(option.choices), "option_labels": tuple(option.choices.values())}
    unchanged = f"{name} is None" if default is None else f"{name} == {text}"
    hide = f"'part' if {unchanged} else 'none'" if option.minor else "'none'"
    if shown:
        entry["hide"] = f"${{ 'all' if not ({shown}) else {hide} }}"
    elif option.minor:
        entry["hide"] = f"${{ {hide} }}"
    return entry


def assertion(name, option):
    if option.kind in ("list", "flags"):
        each = "True or False" if option.kind == "flags" else "number"
        advice, condition = f"None, or one {each} for each relay", f"({name} is None or len({name}) == code.relays)"
    elif option.limits[1] > 1e9:
        advice, condition = f"{option.limits[0]} or more", f"{name} >= {option.limits[0]}"
    else:
        advice, condition = "{} to {}".format(*option.limits), "{1} <= {0} <= {2}".format(name, *option.limits)
    return f'${{ "{option.label} takes {advice}" and {condition} }}'


def channel_sections(name):
    block = getattr(gr_ddstc, name)
    defaults = {key: each.default for key, each in inspect.signature(block).parameters.items() if key != "code"}
    defaults["power_db"] = 20
    options = {key: CHANNEL_OPTIONS[key] for key in defaults}
    if name == "mimo_channel":
        options["power_db"] = dataclasses.replace(options["power_db"], label="SNR (dB)")
    parameters = [{"id": "code", "label": "Code", "dtype": "raw", "default": "code"}]
    for key, option in options.items():
        tab = {"category": "Fading"} if option.minor and option.kind in ("real", "list") else {}
        parameters.append(parameter(key, option, defaults[key]) | tab)
    is_code = """${ "Code must name a DDSTC Code block" and hasattr(code, 'relay_matrices') }"""
    arguments = "".join(f"    {key}=${{{key}}},\n" for key in options)
    return {
        "parameters": parameters,
        "asserts": [is_code, *(assertion(key, option) for key, option in options.items())],
        "templates": {
            "imports": "import gr_ddstc",
            "make": f"gr_ddstc.{name}(\n    ${{code}},\n{arguments})",
            "callbacks": [f"set_{key}(${{{key}}})" for key in options if hasattr(block, f"set_{key}")],
        },
    }


def code_sections():
    parameters, lines = [parameter("family", CODE_OPTIONS["code"], "clifford")], []
    for name, option in CODE_OPTIONS.items():
        if defaults := defaults_of(name):
            # Where the families disagree, None stands for each one's own default.
            values = set(defaults.values()) - {None}
            shown = f"family in {list(defaults)}{ONLY_IF.get(name, '')}"
            default = values.pop() if len(values) == 1 else None
            parameters.append(parameter(PARAMETER_IDS.get(name, name), option, default, shown))
    for key, family in FAMILIES.items():
        values = {name: f"${{{PARAMETER_IDS.get(name, name)}}}" for name in family.defaults}
        arguments = (f"{name}='{v}'" if CODE_OPTIONS[name].choices else f"{name}={v}" for name, v in values.items())
        lines.append(f"% {'elif' if lines else 'if'} family == '{key}':")
        lines.append(f"self.${{id}} = ${{id}} = gr_ddstc.codes.dialog.make_code('{key}', {', '.join(arguments)})")
    templates = {"imports": "import gr_ddstc.codes.dialog", "var_make": "\n".join([*lines, "% endif"])}
    return {"parameters": parameters, "templates": templates}


def with_sections(text, sections):
    for key, value in sections.items():
        new = yaml.dump({key: value}, Dumper=Dumper, sort_keys=False, width=math.inf)
        text = re.sub(rf"^{key}:\n(?:[- ].*\n)+", lambda _, new=new: new, text, flags=re.MULTILINE)
    return text


def with_receivers(text):
    labels = ", ".join(receiver.label for receiver in RECEIVERS.values())
    lists = f"options: [{', '.join(RECEIVERS)}]\n  option_labels: [{labels}]"
    return re.sub(r"(id: receiver\n(?:  .*\n)*?  )options: .*\n  option_labels: .*", rf"\g<1>{lists}", text)


def renewed():
    """Each file's path, and the text that it should hold."""
    paths = {name: FOLDER / f"ddstc_{name}.block.yml" for name in ("code", *CHANNELS, *DECODERS)}
    texts = {name: path.read_text() for name, path in paths.items()}
    texts["code"] = with_sections(texts["code"], code_sections())
    texts |= {name: with_sections(texts[name], channel_sections(name)) for name in CHANNELS}
    texts |= {name: with_receivers(texts[name]) for name in DECODERS}
    return {paths[name]: text for name, text in texts.items()}


if __name__ == "__main__":
    for path, text in renewed().items():
        path.write_text(text)
