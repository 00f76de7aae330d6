"""`VhdlLibrary` has a project's VHDL, and turns an entity into Verilog modules by way of GHDL."""

import re
from collections.abc import Callable, Collection, Iterator, Mapping, Sequence
from dataclasses import dataclass
from functools import partial
from pathlib import Path
from xml.etree.ElementTree import Element

from ws2812.arguments import InputError, argument

from .files import Files
from .ghdl import STANDARDS, Ghdl, GhdlError
from .ghdl_faults import has_misaddressed_memory
from .ghdl_netlist import Gate, GhdlModule, component_generics, parse_dump
from .ghdl_verilog import GateError, Line, ModuleWriter
from .parameters import number_in
from .preprocess import Unit, generated_units
from .source import Place, escaped
from .vhdl_edits import Editor
from .vhdl_tree import VhdlTree, kind_of, name_of, spot_of

_TIME = re.compile(r"(\d+(?:\.\d+)?) ?([fpnum]s|sec)")


@dataclass(frozen=True)
class Translation:
    """This is an entity and all below it as `units`, of which the first is its own."""

    units: Sequence[Unit]
    generics: Mapping[str, str]


class VhdlLibrary:
    """This is all of a project's VHDL as one library. The names of entities are in lower case.

    A file that GHDL refuses is left out, and its error is in `errors`.
    """

    def __init__(self, files: Files, paths: Sequence[Path]) -> None:
        attempts = []
        for standard in STANDARDS:
            attempts.append(_analysed(Ghdl(files, paths, standard)))
            if not attempts[-1][2]:
                break
        self._ghdl, self._tree, self.errors = min(
            attempts, key=lambda one: (len(one[2]), sum(error.count for error in one[2]))
        )
        self.places = {name: self._place(node) for name, node in self._tree.entities.items()}
        self.has_outputs, self.instantiated_by = self._tree.has_outputs, self._tree.instantiated_by
        #: Why a simulator would not agree with synthesis on a signal, by its place and its name.
        self.doubts = {
            (self._place(signal), name_of(signal)): doubt._replace(
                message=f"{self._place(cause)}: {doubt.message}"
            )
            for signal, cause, doubt in self._tree.doubts()
            if spot_of(signal).name in self._ghdl.paths
        }
        self._editor, self._translations = Editor(self._ghdl, self._tree), 0

    def _place(self, node: Element) -> Place:
        return Place(self._ghdl.paths[spot_of(node).name], spot_of(node).line)

    def translate(
        self,
        entity: str,
        generics: Mapping[str, object],
        component: Callable[[str], str],
        blackboxes: Collection[str],
    ) -> Translation:
        """Synthesises an entity. `component` spells a component's name as its module does."""
        declared = {name_of(one): one for one in self._chain(entity, "generic_chain")}
        values = {}
        for name, value in generics.items():
            if name.lower() not in declared:
                raise InputError(
                    f"{self.places[entity]}: {entity} has no generic {name}. It has "
                    f"{', '.join(declared) or 'none'}"
                )
            values[name.lower()] = self._generic(declared[name.lower()], str(value).strip())
        for name, node in declared.items():
            if name not in values and self._tree.child(node, "default_value") is None:
                raise InputError(
                    f"{self._place(node)}: give the generic {name} a value with "
                    f"{argument('parameters')}"
                )

        # GHDL's own option cannot give a real number or a time.
        in_source = {
            declared[name]: text for name, text in values.items() if self._is_real(declared[name])
        }
        options = [
            f"-g{name}={text}" for name, text in values.items() if declared[name] not in in_source
        ]

        def synthesised(form: str, to_even: Sequence[Element] = ()) -> str:
            edit = partial(self._editor.edited, in_source, to_even)
            return self._ghdl.run("synth", f"--out={form}", *options, top=entity, edit=edit)

        def differs(to_even: Sequence[Element]) -> bool:
            return bool(to_even) and parse_dump(synthesised("dump", to_even)) != modules

        # GHDL 2.0 joins two indices wrongly, both in multiplexers and in memories.
        if self._tree.has_two_variable_indices():
            options.append("-de")  # With this, it makes no multiplexers of them.
        modules = parse_dump(synthesised("dump"))
        if "-de" in options and any(map(has_misaddressed_memory, modules.values())):
            options.append("-dm")  # With this, GHDL looks for no memories.
            modules = parse_dump(synthesised("dump"))
        if differs(roundings := self._tree.roundings()):
            tie = next((one for one in roundings if differs([one])), roundings[0])
            raise InputError(
                f"{self._place(tie)}: this number lies halfway between two integers, and VHDL's "
                f"tools round it differently. Use ceil or floor from ieee.math_real"
            )
        has_generics = any(module.generics for module in modules.values())
        raw = synthesised("raw-vhdl") if has_generics else ""
        self._translations += 1
        units = generated_units(list(self._verilog(entity, modules, raw, component, blackboxes)))
        return Translation(
            units, {n: values.get(n) or self._editor.default_of(one) for n, one in declared.items()}
        )

    def generics_of(self, entity: str) -> list[str]:
        return list(map(name_of, self._chain(entity, "generic_chain")))

    def _chain(self, entity: str, tag: str) -> list[Element]:
        return self._tree.chain(self._tree.entities[entity], tag)

    def _is_real(self, generic: Element) -> bool:
        return kind_of(self._tree.base_type(generic)).startswith(("floating", "physical"))

    def _generic(self, generic: Element, text: str) -> str:
        """Returns a value as GHDL takes it for this generic, and refuses one of another type."""
        base, number = self._tree.base_type(generic), number_in(text)
        kind, takes = kind_of(base).partition("_")[0], "text with no double quote in it"
        if kind == "integer":
            takes = "a whole number"
            if number is not None and abs(number) < 2**31 and not number % 1:
                return str(int(number))
        elif kind == "floating":
            takes = "a number"
            if number is not None and abs(number) < 1e300:
                return f"{number:.17e}"
        elif kind == "physical":
            takes = "a time such as 400ns"
            if time := _TIME.fullmatch(text):
                return f"{time[1]} {time[2]}"
        elif kind == "enumeration":
            names = list(map(name_of, self._tree.chain(base, "enumeration_literal_list")))
            takes = f"one of {', '.join(names)}"
            truths = {0: ["false", "'0'"], 1: ["true", "'1'"]}.get(number, [])  # type: ignore[arg-type]
            if fit := [
                name for name in (text.lower(), text, f"'{text}'", *truths) if name in names
            ]:
                return fit[0]
        elif (plain := text.strip('"')) and plain.isprintable() and '"' not in plain:
            return plain
        raise InputError(
            f"{self._place(generic)}: {name_of(generic)} cannot be {text}, since it takes {takes}"
        )

    def _verilog(
        self,
        entity: str,
        modules: Mapping[str, GhdlModule],
        raw_vhdl: str,
        component: Callable[[str], str],
        blackboxes: Collection[str],
    ) -> Iterator[tuple[Place, str]]:
        own = [module for module in modules.values() if module.gates]
        entities = {module.name: self._entity_of(module) or entity for module in own}
        # The same entity may be translated again with other generics.
        names = {module.name: f"{module.name}${self._translations}" for module in own}
        generics = {name: iter(component_generics(raw_vhdl, one)) for name, one in modules.items()}

        def instance(gate: Gate) -> str:
            if entities.get(gate.kind) in blackboxes:
                return escaped(entities[gate.kind])
            if gate.kind in names:
                return escaped(names[gate.kind])
            values = next(generics[gate.kind], {}).items()
            settings = ", ".join(f".{escaped(name)}({text})" for name, text in values)
            return escaped(component(gate.kind)) + f"#({settings})" * bool(settings)

        # In the order in which `raw-vhdl` has them, which is that of the generics.
        written = {
            one.name: self._module(one, entities[one.name], names[one.name], instance)
            for one in reversed(own)
        }
        used = [own[0].name]
        for name in used:  # It grows meanwhile.
            kinds = dict.fromkeys(gate.kind for gate in modules[name].gates)
            used += [
                k for k in kinds if k in names and k not in used and entities[k] not in blackboxes
            ]
            for (copy, line), text in written[name]:
                yield self._ghdl.place(copy, line) or self.places[entity], text

    def _entity_of(self, module: GhdlModule) -> str | None:
        """GHDL names a module after its entity and its generics."""
        fit = (name for name in self.places if f"{module.name.lower()}_".startswith(f"{name}_"))
        here = self._ghdl.place(*module.gates[0].origin)
        return max(fit, key=lambda name: (self.places[name] == here, len(name)), default=None)

    def _module(
        self, module: GhdlModule, entity: str, name: str, instance: Callable[[Gate], str]
    ) -> list[Line]:
        origin = module.gates[0].origin
        declared = {name_of(one): one for one in self._chain(entity, "port_chain")}

        def port(name: str, width: int) -> Line:
            if (node := declared.get(name.lower())) is None:
                return origin, f"[{width - 1}:0]"
            return (spot_of(node).name, spot_of(node).line), self._tree.port_range(node, width)

        try:
            return list(ModuleWriter(module, port, instance).lines(name))
        except GateError as error:
            place = self._ghdl.place(*error.gate.origin) or self.places[entity]
            raise InputError(f"{place}: {error}") from None


def _analysed(ghdl: Ghdl) -> tuple[Ghdl, VhdlTree, list[GhdlError]]:
    errors = list[GhdlError]()
    while ghdl.texts:
        try:
            return ghdl, VhdlTree(ghdl.run("--file-to-xml"), list(ghdl.texts)), errors
        except GhdlError as error:
            if error.path is None:
                raise
            errors.append(error)
            ghdl.texts = {n: text for n, text in ghdl.texts.items() if ghdl.paths[n] != error.path}
    return ghdl, VhdlTree("<root/>", []), errors
