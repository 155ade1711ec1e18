"""Reads a launch file as `ros2 launch` does, of which there is no wheel. It knows only the tags that ours uses."""

import json
import re
from xml.etree import ElementTree

_ATTRIBUTES = {
    "arg": {"name", "default", "description"},
    "let": {"name", "value", "if"},
    "node": {"pkg", "exec", "output", "args", "if"},
    "param": {"name", "value", "type"},
    "remap": {"from", "to"},
}


def read_launch_file(file, **arguments):
    """The values of its variables, and for each node its package, executable, parameters and remappings."""
    root = ElementTree.parse(file).getroot()
    assert all(set(element.keys()) <= _ATTRIBUTES[element.tag] for element in root.iter() if element is not root)
    assert set(arguments) <= {arg.get("name") for arg in root.iter("arg")}
    values, nodes = dict(arguments), []

    def resolved(text):
        while (inner := re.sub(r"\$\(var (\w+)\)", lambda found: values[found[1]], text)) != text:
            text = inner
        return text

    for element in root:
        if not {"true": True, "false": False}[resolved(element.get("if", "true"))]:
            continue
        if element.tag == "arg" and element.get("name") not in values:
            values[element.get("name")] = resolved(element.get("default"))
        elif element.tag == "let":
            values[element.get("name")] = resolved(element.get("value"))
        elif element.tag == "node":
            parameters = {
                one.get("name"): (json.dumps if one.get("type") == "str" else str)(resolved(one.get("value")))
                for one in element.iter("param")
            }
            remappings = {one.get("from"): resolved(one.get("to")) for one in element.iter("remap")}
            nodes.append((element.get("pkg"), element.get("exec"), parameters, remappings))
    return values, nodes
