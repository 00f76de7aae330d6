"""This reads the tree that GHDL makes of analysed VHDL, for what its netlist leaves out."""

from collections.abc import Iterator
from xml.etree import ElementTree
from xml.etree.ElementTree import Element

from .doubts import MAX_DELAY_NS
from .ghdl import Spot
from .source import Doubt

_SIGNALS = ("signal_declaration", "interface_signal_declaration")
_WEAK = ("'H'", "'L'", "'W'")
_EQUALITIES = ("equality_operator", "inequality_operator")
_ORDERS = ("less_than", "less_than_or_equal", "greater_than", "greater_than_or_equal")
_COMPARISONS = (*_EQUALITIES, *(f"{name}_operator" for name in _ORDERS))
_NANOSECONDS = {"fs": 1e-6, "ps": 1e-3, "ns": 1.0}
_VECTORS = ("std_logic_vector", "std_ulogic_vector", "bit_vector", "signed", "unsigned")


def kind_of(node: Element | None) -> str:
    return "" if node is None else node.get("kind", "")


def name_of(node: Element) -> str:
    return node.get("identifier", "")


def spot_of(node: Element) -> Spot:
    return Spot(node.get("file", ""), int(node.get("line", 1)), int(node.get("col", 1)))


class VhdlTree:
    """This has the `entities` of the user's files by their names, which are in lower case."""

    def __init__(self, xml: str, copies: list[str]) -> None:
        root = ElementTree.fromstring(xml)
        self._by_id = {node.get("id"): node for node in root.iter() if "id" in node.attrib}
        self._units = units = [
            node for node in root.iter("library_unit") if node.get("file") in copies
        ]
        self.entities = {name_of(one): one for one in units if kind_of(one) == "entity_declaration"}
        self._bodies = [one for one in units if kind_of(one) == "architecture_body"]

    def child(self, node: Element | None, *path: str) -> Element | None:
        """Follows a path of fields, also where one only refers to a node that is elsewhere."""
        for tag in path:
            node = None if node is None else node.find(tag)
            node = None if node is None else self._by_id.get(node.get("ref"), node)
        return node

    def chain(self, node: Element | None, tag: str) -> list[Element]:
        items = self.child(node, tag)
        return [] if items is None else [self._by_id.get(one.get("ref"), one) for one in items]

    def _in_bodies(self, *kinds: str, entity: str = "") -> Iterator[Element]:
        for body in self._bodies:
            named = self.child(body, "entity_name", "named_entity")
            if not entity or (named is not None and name_of(named) == entity):
                yield from (node for node in body.iter() if kind_of(node) in kinds)

    def instantiated_by(self, entity: str) -> set[str]:
        names = set()
        for statement in self._in_bodies("component_instantiation_statement", entity=entity):
            unit = self.child(statement, "instantiated_unit")
            direct = self.child(unit, "entity_name")
            if (named := unit if direct is None else direct) is not None:
                names.add(name_of(named))
        return names

    def has_outputs(self, entity: str) -> bool:
        return any(
            one.get("mode") != "in" for one in self.chain(self.entities[entity], "port_chain")
        )

    def base_type(self, declaration: Element) -> Element | None:
        kind = self.child(declaration, "type")
        while (parent := self.child(kind, "parent_type")) is not None:
            kind = parent
        return kind

    def constant(self, expression: Element | None) -> str | None:
        """Returns a value as text, if it is a literal or a constant that is one."""
        named = self.child(expression, "named_entity")
        if kind_of(named) == "constant_declaration":
            return self.constant(self.child(named, "default_value"))
        if expression is None or kind_of(named) == "enumeration_literal":
            return None if named is None else name_of(named)
        if number := expression.get("fp_value"):
            number = repr(float(number))
        unit = self.child(expression, "unit_name")
        if number := number or expression.get("value", "").strip():
            return number if unit is None else f"{number} {name_of(unit)}"
        return None

    def port_range(self, port: Element, width: int) -> str:
        """Returns the range of a port in Verilog, with the numbers that its bits have in VHDL."""
        mark = self.child(port, "type", "subtype_type_mark")
        indices = self.chain(self.child(port, "type"), "index_constraint_list")
        if mark is not None and name_of(mark) in _VECTORS and indices:
            limits = self.child(indices[0], "range_constraint")
            is_rising = limits is not None and limits.get("direction") == "to"
            low = self.constant(self.child(limits, "left_limit" if is_rising else "right_limit"))
            first = int(low or 0)
            ends = (first, first + width - 1) if is_rising else (first + width - 1, first)
            return f"[{ends[0]}:{ends[1]}]"
        return f"[{width - 1}:0]"

    def unset_integers(self) -> Iterator[tuple[Element, str | None]]:
        """Yields each signal with no initial value that a simulator may not start at 0.

        An integer starts at the left end of its range, which comes with it if that is known.
        """
        ports = (port for one in self.entities.values() for port in self.chain(one, "port_chain"))
        outputs = [port for port in ports if port.get("mode") != "in"]
        for signal in (*self._in_bodies("signal_declaration"), *outputs):
            kind = self.child(signal, "type")
            if self.child(signal, "default_value") is None and self._starts_elsewhere(kind):
                yield signal, self.constant(self.child(kind, "range_constraint", "left_limit"))

    def _starts_elsewhere(self, kind: Element | None) -> bool:
        if kind_of(kind).startswith("integer"):
            return self.constant(self.child(kind, "range_constraint", "left_limit")) != "0"
        if kind_of(kind) == "enumeration_subtype_definition":
            left = self.child(kind, "range_constraint", "left_limit")
            named = self.child(left, "named_entity")
            first = left if named is None else named
            return first is not None and int(first.get("enum_pos", 1)) > 0
        parts = [self.child(one, "type") for one in self.chain(kind, "elements_declaration_list")]
        parts.append(self.child(kind, "element_subtype"))
        return any(self._starts_elsewhere(part) for part in parts if part is not None)

    def roundings(self) -> list[Element]:
        """Returns each conversion of a real number to an integer."""
        return [
            node
            for node in self._everywhere("type_conversion")
            if kind_of(self.child(node, "type")).startswith("integer")
            and kind_of(self.child(node, "expression", "type")).startswith("floating")
        ]

    def comparisons_with_integers(self) -> Iterator[tuple[Element, str]]:
        """Yields each comparison of an integer with a "signed" or an "unsigned", and which."""
        for node in self._everywhere(*_COMPARISONS):
            types = self._numeric_std_types(node)
            if len(vectors := [name for name in types if name.endswith("signed")]) == 1:
                yield node, vectors[0].removeprefix("unresolved_")

    def has_two_variable_indices(self) -> bool:
        def count(name: Element | None) -> int:
            parts = [
                *self.chain(name, "index_list"),
                *([] if name is None else name.findall("suffix")),
            ]
            own = sum(part.get("expr_staticness") == "none" for part in parts)
            return 0 if name is None else own + count(name.find("prefix"))

        return any(count(name) > 1 for name in self._everywhere("indexed_name", "slice_name"))

    def signed_resizes(self) -> Iterator[Element]:
        """Yields the name in each call of `resize` for a `signed` and a number of bits."""
        for node in self._everywhere("function_call"):
            types = [name.removeprefix("unresolved_") for name in self._numeric_std_types(node)]
            if types == ["signed", "natural"]:
                yield from (name for name in node.findall("prefix") if name_of(name) == "resize")

    def _numeric_std_types(self, call: Element) -> list[str]:
        """Returns the types that a function or an operator takes, if it is one of numeric_std."""
        function = self.child(call, "implementation")
        if function is None or "numeric_std" not in function.get("file", ""):
            return []
        marks = (
            self.child(one, "subtype_indication")
            for one in self.chain(function, "interface_declaration_chain")
        )
        names = [None if mark is None else name_of(mark) for mark in marks]
        return [name or names[0] or "" for name in names]  # `L, R : SIGNED` names it once.

    def _everywhere(self, *kinds: str) -> Iterator[Element]:
        return (node for unit in self._units for node in unit.iter() if kind_of(node) in kinds)

    def doubts(self) -> Iterator[tuple[Element, Element, Doubt]]:
        """Yields each signal on which a simulator and synthesis disagree, the cause, and why."""
        for process in self._in_bodies("sensitized_process_statement", "process_statement"):
            unlisted, unread = self._sensitivity(process)
            oddities = list(filter(_compares_no_level, process.iter()))
            for node in process.iter():
                if (target := self._signal(self.child(node, "target"))) is None:
                    continue
                if unlisted:
                    why = (
                        f"this process reads {unlisted[0]}, which its list leaves out, so a "
                        f"simulator does not follow it as an FPGA would. Add it to the list"
                    )
                    yield target, process, Doubt(why, unlisted, unread)
                if any(
                    name_of(one) in _WEAK for part in node.iter("we_value") for one in part.iter()
                ):
                    yield (
                        target,
                        node,
                        Doubt(
                            "a simulator tells this weak level from '0' and '1', and an FPGA cannot"
                        ),
                    )
                for comparison in oddities[:1]:
                    why = "a simulator compares with this letter, which an FPGA does not have"
                    yield (
                        target,
                        comparison,
                        Doubt(f"{why}. For a bit that does not matter, use std_match"),
                    )
                if any(map(self._is_long, node.iter("time"))):
                    why = "a simulator waits for this delay, and an FPGA cannot"
                    yield target, node, Doubt(f"{why}. Count clock cycles instead")

    def _is_long(self, delay: Element) -> bool:
        number, _, unit = (self.constant(self._by_id.get(delay.get("ref"), delay)) or "").partition(
            " "
        )
        return unit not in _NANOSECONDS or float(number) * _NANOSECONDS[unit] > MAX_DELAY_NS

    def _signal(self, name: Element | None) -> Element | None:
        """Returns the declaration of the signal that a name is, or is a part of."""
        while name is not None and kind_of(name) not in _SIGNALS:
            tags = (tag for tag in ("named_entity", "prefix", "name") if name.find(tag) is not None)
            name = self.child(name, next(tags, "named_entity"))
        return name

    def _sensitivity(self, process: Element) -> tuple[list[str], list[str]]:
        """Returns the signals that a process reads and does not list, and the other way round."""
        listed = [self._signal(one) for one in self.chain(process, "sensitivity_list")]
        if process.find("process_origin") is not None or not listed:
            return [], []
        read = list(self._reads(process.find("sequential_statement_chain")))
        spare = [name_of(one) for one in listed if one is not None and one not in read]
        return [name_of(one) for one in read if one not in listed], spare

    def _reads(self, node: Element | None) -> Iterator[Element]:
        """Yields the signals that a process reads other than at an edge, and the clock itself."""
        if node is None or node.tag == "target" or kind_of(node).endswith("_array_attribute"):
            return
        if kind_of(node) in ("assertion_statement", "report_statement"):
            return
        condition = node.find("condition")
        if edges := [] if condition is None else list(filter(_is_edge, condition.iter())):
            yield from (read for part in edges[0] for read in self._reads(part))
            yield from self._reads(node.find("else_clause"))
        elif kind_of(node) == "simple_name" and (signal := self._signal(node)) is not None:
            yield signal
        else:
            yield from (read for part in node for read in self._reads(part))


def _is_edge(node: Element) -> bool:
    callee = node.find("prefix") if kind_of(node) == "function_call" else None
    is_call = callee is not None and name_of(callee) in ("rising_edge", "falling_edge")
    return is_call or kind_of(node) in ("event_attribute", "stable_attribute")


def _compares_no_level(node: Element) -> bool:
    """Tells whether this is a comparison with a 'U', an 'X', a 'Z' or a '-'."""
    sides = (
        side for side in node if kind_of(node) in _EQUALITIES and side.tag in ("left", "right")
    )
    for side in sides:
        letters = "".join(one.get("content", "") for one in side.findall("string8_id"))
        letters += name_of(side).strip("'") * (kind_of(side) == "character_literal")
        if set(letters) <= set("01UXZ-") and set(letters) - set("01"):
            return True
    return False
