"""The public interface as plain data, in the form that released/*/interface.json holds."""

import inspect

import typer.main

from ownfunds import flows
from ownfunds.flows.cli.app import app


def functions():
    """Each public name with its parameters, written as in its signature but without types."""
    return {name: _parameters(getattr(flows, name)) for name in flows.__all__}


def _parameters(function):
    if isinstance(function, type):
        return []
    public = [p for p in inspect.signature(function).parameters.values() if p.name[0] != "_"]
    return [
        ("*" if p.kind is p.KEYWORD_ONLY else "") + str(p.replace(annotation=p.empty))
        for p in public
    ]


def commands(group=None, lead=""):
    """Each command with its arguments in order, and then its flags."""
    listed = {}
    for name, command in (group or typer.main.get_command(app)).commands.items():
        if hasattr(command, "commands"):
            listed |= commands(command, f"{name} ")
        else:
            words = [word for p in command.params for word in (*p.opts, *p.secondary_opts)]
            listed[lead + name] = {
                "arguments": sum(not word.startswith("-") for word in words),
                "flags": [word for word in words if word.startswith("-")],
            }
    return listed


def keys(schema, node=None, path=""):
    """Every dotted key of a JSON Schema, with * for a free name; and each choice, as KEY=VALUE."""
    node = schema if node is None else node
    if "$ref" in node:
        node = schema["$defs"][node["$ref"].rpartition("/")[2]]
    choices = node.get("enum") or ([node["const"]] if "const" in node else [])
    listed = {f"{path}={choice}" for choice in choices}
    for option in (*node.get("anyOf", ()), *node.get("oneOf", ())):
        listed |= keys(schema, option, path)
    children = dict(node.get("properties", {}))
    for free in (node.get("additionalProperties"), *node.get("patternProperties", {}).values()):
        if isinstance(free, dict):
            children["*"] = free
    for name, child in children.items():
        key = f"{path}.{name}".lstrip(".")
        listed |= {key, *keys(schema, child, key)}
    return listed
