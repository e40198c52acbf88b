"""Renews what Companion's definitions take from the tables of options and from the channel blocks' signatures.

    .venv/bin/python tools/write_companion_blocks.py

A block's own label, its ports and its help stay as they are in grc/. A test checks that the files are current.
"""

import dataclasses
import inspect
import math
import re
from pathlib import Path

import yaml

import gr_ddstc
from gr_ddstc.codes.dialog import PARAMETER_IDS
from gr_ddstc.codes.options import CODE_OPTIONS, FAMILIES, defaults_of
from gr_ddstc.modem.options import CHANNEL_OPTIONS, RECEIVERS
from gr_ddstc.options import DECIBELS, SEEDS, Option
from gr_ddstc.testbed.testbed import OPTIONS as TESTBED_OPTIONS

FOLDER = Path(__file__).parents[1] / "grc"
CHANNELS = ("relay_network", "first_hop", "second_hop", "mimo_channel")
DECODERS = ("decoder", "soft_decoder")
TYPES = {"whole": "int", "real": "real", "flag": "bool", "choice": "enum", "file": "file_open"}
CHANNEL_OPTIONS = CHANNEL_OPTIONS | {
    "power_db": Option(20, DECIBELS, "", "Power (dB)", shown="always"),
    "seed": Option(0, SEEDS, "", "Seed"),
    "gains_db": dataclasses.replace(CHANNEL_OPTIONS["first_hop_gains_db"], label="Gains (dB)"),
}
# What `make_code` leaves out.
ONLY_IF = {"radii": " and signal_set == 'axial'", "relays": " and (family != 'cyclic' or exponents is None)"}
# What the testbed's menus call their values, apart from the named choices.
MENUS = {
    "delay_profile": {"None": "Taps one sample apart"},
    "relay_mode": {},
    "shared_interference": {"False": "Each its own", "True": "All the same"},
}

IMPORT, CHECK = "import gr_ddstc.blocks.companion", "${ gr_ddstc.blocks.companion.check() }"
TRACKED = "<%! from gr_ddstc.blocks.companion import tracked %>"
RATE = {"id": "rate", "label": "Rate", "dtype": "enum", "options": ("computed",), "option_labels": ("unknown",)}


class Dumper(yaml.SafeDumper):
    def represent_str(self, text):
        return self.represent_scalar("tag:yaml.org,2002:str", text, "|" if "\n" in text else None)

    def represent_tuple(self, items):
        return self.represent_sequence("tag:yaml.org,2002:seq", items, flow_style=True)


Dumper.add_representer(str, Dumper.represent_str)
Dumper.add_representer(tuple, Dumper.represent_tuple)


def typed(option):
    """The default, as Companion's field holds it."""
    if option.kind.form == "file":
        return ""
    if option.kind.form == "names":
        return f'"{option.default}"'
    value = list(option.default) if isinstance(option.default, tuple) else option.default
    return re.sub(r"\.0\b", "", str(value))


def is_unchanged(name, option):
    if option.kind.form == "file":
        return f"not {name}"
    if option.kind.form == "choice":
        return f"{name} == '{option.default}'"
    return f"{name} is None" if option.default is None else f"{name} == {typed(option)}"


def parameter(name, option, idle=None):
    """`idle` is the condition under which it does nothing, and is hidden."""
    text = typed(option)
    entry = {
        "id": name,
        "label": option.label,
        "dtype": "raw" if text == "None" else TYPES.get(option.kind.form, "raw"),
    }
    entry["default"] = text
    if option.kind.form == "choice":
        entry |= menu(option.kind.choices)
    hide = {"always": "'none'", "never": "'part'"}.get(
        option.shown, f"'part' if {is_unchanged(name, option)} else 'none'"
    )
    if idle:
        entry["hide"] = f"${{ 'all' if {idle} else {hide} }}"
    elif option.shown != "always":
        entry["hide"] = "part" if option.shown == "never" else f"${{ {hide} }}"
    return entry | ({"category": option.tab} if option.tab else {})


def argument(name, parameter_id, option):
    """An entry for `**{...}`: Companion would take a bare keyword for the variable of that name."""
    quote = "'" if option.kind.form == "choice" else ""  # A menu's value comes without quotes.
    return f"'{name}': {quote}${{{parameter_id}}}{quote}"


def call(function, first, options):
    lines = "".join(f"        {argument(name, name, option)},\n" for name, option in options.items())
    return f"gr_ddstc.{function}(\n    ${{{first}}},\n    **{{\n{lines}    }},\n)"


def live(block, options):
    return [name for name in options if hasattr(block, f"set_{name}")]


def menu(labels):
    return {"options": tuple(labels), "option_labels": tuple(labels.values())}


def assertion(name, option):
    if option.kind.form in ("list", "flags"):
        each = "True or False" if option.kind.form == "flags" else "number"
        advice, condition = f"None, or one {each} for each relay", f"({name} is None or len({name}) == code.relays)"
    elif option.kind.limits[1] > 1e9:
        advice, condition = f"{option.kind.limits[0]} or more", f"{name} >= {option.kind.limits[0]}"
    else:
        advice, condition = (
            "{} to {}".format(*option.kind.limits),
            "{1} <= {0} <= {2}".format(name, *option.kind.limits),
        )
    return f'${{ "{option.label} takes {advice}" and {condition} }}'


def channel_sections(name):
    block = getattr(gr_ddstc, name)
    options = {key: CHANNEL_OPTIONS[key] for key in inspect.signature(block).parameters if key != "code"}
    if name == "mimo_channel":
        options["power_db"] = dataclasses.replace(options["power_db"], label="SNR (dB)")
    parameters = [{"id": "code", "label": "Code", "dtype": "raw", "default": "code"}]
    parameters += [parameter(key, option) for key, option in options.items()]
    is_code = """${ "Code must name a DDSTC Code block" and hasattr(code, 'relay_matrices') }"""
    return {
        "parameters": parameters,
        "asserts": [is_code, *(assertion(key, option) for key, option in options.items()), CHECK],
        "templates": {
            "imports": IMPORT,
            "make": call(name, "code", options),
            "callbacks": [f"set_{key}(${{{key} | tracked}}){TRACKED}" for key in live(block, options)],
        },
    }


def code_sections():
    parameters, lines = [parameter("family", CODE_OPTIONS["code"])], []
    for name, option in CODE_OPTIONS.items():
        if defaults := defaults_of(name):
            # Where the families disagree, None stands for each one's own default.
            values = set(defaults.values()) - {None}
            idle = f"not (family in {list(defaults)}{ONLY_IF.get(name, '')})"
            default = values.pop() if len(values) == 1 else None
            parameters.append(
                parameter(PARAMETER_IDS.get(name, name), dataclasses.replace(option, default=default), idle)
            )
    for key, family in FAMILIES.items():
        arguments = (argument(name, PARAMETER_IDS.get(name, name), CODE_OPTIONS[name]) for name in family.defaults)
        lines.append(f"% {'elif' if lines else 'if'} family == '{key}':")
        made = f"gr_ddstc.codes.dialog.make_code('{key}', **{{{', '.join(arguments)}}})"
        lines.append(f"self.${{id}} = ${{id}} = {made}")
    templates = {"imports": f"{IMPORT}\nimport gr_ddstc.codes.dialog", "var_make": "\n".join([*lines, "% endif"])}
    return {"parameters": [*parameters, RATE], "templates": templates}


def testbed_sections(text):
    """The parameters keep their order in the dialog, and a new one comes last."""
    known = [entry["id"] for entry in yaml.safe_load(text)["parameters"] if entry["id"] in TESTBED_OPTIONS]
    options = dict.fromkeys(known) | TESTBED_OPTIONS
    parameters = [{"id": "profile", "label": "Profile", "dtype": "raw", "default": "profile"}]
    for name, option in options.items():
        entry = parameter(name, option, option.needs and is_unchanged(option.needs, options[option.needs]))
        if option.tab and entry["dtype"] == "real":  # As released, so that a saved flowgraph's expression still serves.
            entry["dtype"] = "raw"
        if name in MENUS:
            entry |= menu(MENUS[name] | {f'"{key}"': label for key, label in option.kind.choices.items()})
        parameters.append(entry)
    names = ["profile", *options]
    # Through the getter, since a callback that names the variable itself would call itself without end.
    callbacks = [
        f"self.set_${{id}}(dataclasses.replace(self.get_${{id}}(), **{{'{name}': ${{{name} | tracked}}}})){TRACKED}"
        for name in live(gr_ddstc.virtual_network, options)
    ]
    return {
        "parameters": parameters,
        "value": f"${{ gr_ddstc.Testbed({', '.join(f'{name}={name}' for name in names)}) }}",
        "templates": {
            "imports": f"import dataclasses\n{IMPORT}",
            "var_make": "self.${id} = ${id} = " + call("Testbed", "profile", options),
            "callbacks": callbacks,
        },
    }


def with_sections(text, sections):
    for key, value in sections.items():
        new = yaml.dump({key: value}, Dumper=Dumper, sort_keys=False, width=math.inf)
        text = re.sub(rf"^{key}:.*\n(?:[- ].*\n)*", lambda _, new=new: new, text, flags=re.MULTILINE)
    return text


def with_receivers(text):
    labels = ", ".join(receiver.label for receiver in RECEIVERS.values())
    lists = f"options: [{', '.join(RECEIVERS)}]\n  option_labels: [{labels}]"
    return re.sub(r"(id: receiver\n(?:  .*\n)*?  )options: .*\n  option_labels: .*", rf"\g<1>{lists}", text)


def renewed():
    """Each file's path, and the text that it should hold."""
    paths = {name: FOLDER / f"ddstc_{name}.block.yml" for name in ("code", "testbed", *CHANNELS, *DECODERS)}
    texts = {name: path.read_text() for name, path in paths.items()}
    texts["code"] = with_sections(texts["code"], code_sections())
    texts["testbed"] = with_sections(texts["testbed"], testbed_sections(texts["testbed"]))
    texts |= {name: with_sections(texts[name], channel_sections(name)) for name in CHANNELS}
    texts |= {name: with_receivers(texts[name]) for name in DECODERS}
    return {paths[name]: text for name, text in texts.items()}


if __name__ == "__main__":
    for path, text in renewed().items():
        path.write_text(text)
