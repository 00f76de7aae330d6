"""This gives an Amaranth design the modules and entities that its instances name."""

import re
from collections.abc import Iterator

from ..families import Family
from .project import Project
from .reading import read

# These match only what Amaranth writes.
_CELL = re.compile(r"(?m)^( *cell )\\(\S+)( \S+\n)((?: *parameter .*\n)*)")
_PARAMETER = re.compile(r"parameter (signed |real )?\\(\S+) (.*)")


def linked(rtlil: str, project: Project, family: Family) -> str:
    """Returns the RTLIL with a module for each instance and its parameters."""
    names, modules = dict[tuple[str, str], str](), list[str]()

    def link(cell: re.Match[str]) -> str:
        if (top := project.resolved(cell[2])) not in project.definitions:
            return cell[0]
        if (key := (top, cell[4])) not in names:
            names[key] = f"ws2812_source{len(names)}"
            module = read(project, top, names[key], dict(_values(cell[4])), family=family)
            ports = module.ports.items()
            outputs = [(name, port) for name, port in ports if port.direction != "input"]
            pads = ((name, place) for name, port in outputs for place in range(len(port.indices)))
            module.nets.refuse_doubts(pads)
            modules.append(module.whole)
        return f"{cell[1]}\\{names[key]}{cell[3]}"

    return "\n".join([_CELL.sub(link, rtlil), *modules])


def _values(parameters: str) -> Iterator[tuple[str, str]]:
    for kind, name, text in _PARAMETER.findall(parameters):
        width, quote, bits = text.partition("'")
        if kind == "real ":
            yield name, text.strip('"')
        elif text.startswith('"'):
            yield name, text.encode("latin-1", "backslashreplace").decode("unicode_escape")
        else:
            yield name, f"{width}'{'s' * bool(kind)}b{bits}" if quote else text
