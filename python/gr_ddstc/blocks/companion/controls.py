"""Finds the live controls, such as a QT GUI Range, whose changes a block would ignore."""

import ast
import re
from collections.abc import Iterator
from typing import Any, NamedTuple

NOT_EXPRESSIONS = ("id", "enum", "gui_hint", "_multiline")


class Control(NamedTuple):
    """`stuck_at` names a variable on the way that does not pass its changes on."""

    name: str
    stuck_at: str | None = None


def ignored_controls(block: Any) -> Iterator[tuple[Any, str]]:
    """Each such parameter of Companion's block, with the message for it."""
    for parameter in block.params.values():
        if parameter.hide == "all":
            continue
        for control in dict.fromkeys(_controls_of(parameter)):
            if reason := _why_ignored(parameter, control):
                yield parameter, f"The control {control.name} would do nothing here, since {reason}."


def _why_ignored(parameter: Any, control: Control) -> str | None:
    if not _is_live(parameter):
        return f"{parameter.name} is fixed once the flowgraph starts; use a Variable or a Parameter block"
    if control.stuck_at:
        return f"the variable {control.stuck_at} does not follow it; write that variable's expression here"
    block = parameter.parent_block
    if block.key == "ddstc_testbed":
        settings = [user.params[parameter.key] for user in _users_of(block) if parameter.key in user.params]
        if settings and not any(each.name == control.name for setting in settings for each in _controls_of(setting)):
            return (
                f"{settings[0].parent_block.name} has its own {parameter.name}; "
                f"set that to {block.name}.{parameter.key}"
            )
    return None


def _users_of(testbed: Any) -> list[Any]:
    return [
        block
        for block in testbed.parent_flowgraph.iter_enabled_blocks()
        if block.key.startswith("ddstc_virtual") and _stands_for(block.params["testbed"], testbed.name)
    ]


def _stands_for(parameter: Any, wanted: str, visited: tuple[str, ...] = ()) -> bool:
    """Whether it takes that variable as a whole, by its own name or through others."""
    variables = _variables_beside(parameter)
    names = [name for name, attribute in _names_in(parameter) if attribute is None and name in variables]
    return wanted in names or any(
        _stands_for(part, wanted, (*visited, name))
        for name in names
        if name not in visited
        for part in _parts_used(variables[name], None)
    )


def _variables_beside(parameter: Any) -> dict[str, Any]:
    return {block.name: block for block in parameter.parent_flowgraph.iter_enabled_blocks() if block.is_variable}


def _is_live(parameter: Any) -> bool:
    callbacks = parameter.parent_block.templates.get("callbacks") or []
    return any(re.search(rf"\$\{{\s*{parameter.key}\b", callback) for callback in callbacks)


def _controls_of(parameter: Any, visited: tuple[str, ...] = (), taken: str | None = None) -> Iterator[Control]:
    """The controls that its value depends on, through any chain of variables. `taken` is the attribute that is used."""
    variables = _variables_beside(parameter)
    for name, own_attribute in _names_in(parameter):
        if name not in variables or name in visited:
            continue
        variable = variables[name]
        if "self.set_" in variable.templates.get("make", ""):  # Its widget or its thread sets it.
            found = [Control(name)]
        else:
            attribute = own_attribute or taken  # An alias passes it on to the variable that it stands for.
            parts, passed = _parts_used(variable, attribute), None if variable.key.startswith("ddstc_") else attribute
            found = [each for part in parts for each in _controls_of(part, (*visited, name), passed)]
        is_stuck = bool(visited) and not _follows(parameter.parent_block, name)
        yield from (each._replace(stuck_at=visited[-1]) if is_stuck else each for each in found)


def _parts_used(variable: Any, attribute: str | None) -> list[Any]:
    if not variable.key.startswith("ddstc_"):
        return list(variable.params.values())
    # Ours refuse a control on a fixed parameter themselves, and one error is enough.
    return [parameter for key, parameter in variable.params.items() if key == attribute and _is_live(parameter)]


def _follows(variable: Any, name: str) -> bool:
    """Whether the script renews the variable when `name` changes."""
    from gnuradio.grc.core.utils.expr_utils import expr_replace

    return any(expr_replace(callback, {name: f"self.{name}"}) != callback for callback in variable.get_callbacks())


def _names_in(parameter: Any) -> list[tuple[str, str | None]]:
    """Each name that its expression reads, and the attribute that it takes of it."""
    if parameter.dtype in NOT_EXPRESSIONS:
        return []
    try:
        nodes = list(ast.walk(ast.parse(parameter.to_code().strip(), mode="eval")))
    except SyntaxError:  # It is empty, or Companion reports it.
        return []
    attributes = {node.value: node.attr for node in nodes if isinstance(node, ast.Attribute)}
    names = [node for node in nodes if isinstance(node, ast.Name)]
    own = {node.id for node in names if isinstance(node.ctx, ast.Store)}
    own |= {node.arg for node in nodes if isinstance(node, ast.arg)}
    return [(node.id, attributes.get(node)) for node in names if node.id not in own]
