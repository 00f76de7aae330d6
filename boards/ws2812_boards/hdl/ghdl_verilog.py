"""This writes a module of GHDL's netlist as Verilog, with a line of the user's VHDL for each line.

The meaning of each gate is from `netlists-gates.ads` in GHDL's source.
"""

from collections.abc import Callable, Iterator, Mapping

from .ghdl_faults import EDGES, restore_registers, restore_rotations
from .ghdl_netlist import Gate, GhdlModule, GhdlNet
from .source import escaped

#: A copy's name and a line of it, and the Verilog for that.
Line = tuple[tuple[str, int], str]

_OPERATORS = {
    "and": "&",
    "or": "|",
    "xor": "^",
    "xnor": "~^",
    "add": "+",
    "sub": "-",
    "addidx": "+",
    "umul": "*",
    "udiv": "/",
    "umod": "%",
    "lsl": "<<",
    "lsr": ">>",
    "eq": "==",
    "ne": "!=",
    "ule": "<=",
    "ult": "<",
    "uge": ">=",
    "ugt": ">",
}
_SIGNED = {"smul": "*", "sdiv": "/", "srem": "%", "sle": "<=", "slt": "<", "sge": ">=", "sgt": ">"}
# The inputs are {0}, {1}, ..., the parameters {p[0]}, ..., and the output's width is {w}.
_EXPRESSIONS = {
    **{kind: f"{{0}} {operator} {{1}}" for kind, operator in _OPERATORS.items()},
    **{kind: f"$signed({{0}}) {operator} $signed({{1}})" for kind, operator in _SIGNED.items()},
    **dict.fromkeys(["utrunc", "strunc", "uextend", "port", "nop", "enable"], "{0}"),
    **dict.fromkeys(["posedge", "negedge", "output", "ioutput"], "{0}"),
    "nand": "~({0} & {1})",
    "nor": "~({0} | {1})",
    "not": "~{0}",
    "neg": "-{0}",
    "abs": "$signed({0}) < 0 ? -{0} : {0}",
    "umin": "{0} < {1} ? {0} : {1}",
    "umax": "{0} > {1} ? {0} : {1}",
    "smin": "$signed({0}) < $signed({1}) ? {0} : {1}",
    "smax": "$signed({0}) > $signed({1}) ? {0} : {1}",
    # VHDL's `mod` has the sign of its divisor, and Verilog's `%` that of its dividend.
    "smod": "$signed({0}) % $signed({1}) + ($signed({0}) % $signed({1}) != 0 && "
    "($signed({0}) < 0) != ($signed({1}) < 0) ? $signed({1}) : 0)",
    "asr": "$signed({0}) >>> {1}",
    "rol": "{0} << {1} % {w} | {0} >> {w} - {1} % {w}",
    "ror": "{0} >> {1} % {w} | {0} << {w} - {1} % {w}",
    "red_and": "&{0}",
    "red_or": "|{0}",
    "red_xor": "^{0}",
    "sextend": "$signed({0})",
    "mux2": "{0} ? {2} : {1}",
    "mux4": "{0}[1] ? ({0}[0] ? {4} : {3}) : ({0}[0] ? {2} : {1})",
    "bmux": "{0}[{1} * {w} +: {w}]",
    "tri": "{0} ? {1} : {w}'bz",
    "extract": "{0}[{p[0]} +: {w}]",
    "dyn_extract": "{0}[{1} + {p[0]} +: {w}]",
    "memidx": "{0} * {p[0]}",
}
_IN_BLOCKS = ("$pmux", "$dyn_insert", "$dyn_insert_en", "$dlatch", "$mem_rd_sync")
_LOST_REGISTER = "GHDL loses the register of this assignment. Use a later GHDL"
_ONLY_CHECKS = ("assert", "assume", "cover", "assert_cover")


class GateError(Exception):
    """GHDL has made a `gate` that cannot be built."""

    def __init__(self, gate: Gate, why: str = "") -> None:
        super().__init__(why or f"GHDL makes a {gate.kind[1:]} of this, which cannot be built")
        self.gate = gate


class ModuleWriter:
    """This writes one module.

    `port` gives the origin and the Verilog range for a port's name and width, and `instance` gives
    the Verilog for the module that a gate instantiates, with any parameters.
    """

    def __init__(
        self,
        module: GhdlModule,
        port: Callable[[str, int], Line],
        instance: Callable[[Gate], str],
    ) -> None:
        restore_rotations(module)
        restore_registers(module)
        self._module, self._port, self._instance = module, port, instance
        self._ports, *self._gates = module.gates
        self._kind_of = module.kind_of
        self._names: dict[int, str] = {}
        inputs = (pair for gate in module.gates for pair in gate.inputs.items())
        self._read = {net.number for port, net in inputs if net and port != "$init"}
        # The ports that a gate both reads and drives, by the net that stands for the pad.
        self._pads = {
            net.number: name
            for name, net in self._ports.inputs.items()
            if net and self._kind_of(net) in ("$inout", "$iinout")
        }
        # GHDL does not always pass a signal's initial value on to its register.
        self._initial: dict[GhdlNet, str] = {}
        for gate in self._gates:
            if gate.kind in ("$isignal", "$iinout", "$ioutput"):
                bits = self._bits(gate.inputs["$init"])
                for low, part in module.parts_of(gate.inputs["$i"]):
                    self._initial[part] = _slice(bits, low, part.width)
        taken = {*self._ports.outputs, *module.outputs}
        for gate in self._gates:
            if gate.kind in ("$signal", "$isignal"):
                name, number = gate.name.rpartition(".")[2], gate.outputs["$o"].number
                self._names[number] = escaped(f"{name}${number}" if name in taken else name)
                taken.add(name)

    def lines(self, name: str) -> Iterator[Line]:
        origin = self._ports.origin
        ports = [("input", port, net.width) for port, net in self._ports.outputs.items()]
        for port, width in self._module.outputs.items():
            ports.append(("inout" if port in self._pads.values() else "output", port, width))
        ports = [port for port in ports if port[2]]
        yield (
            origin,
            f"module {escaped(name)} ({', '.join(escaped(port) for _, port, _ in ports)});",
        )
        for direction, port, width in ports:
            declared, indices = self._port(port, width)
            yield declared, f"{direction} {indices} {escaped(port)};"
        # A port may number its bits in any way, so the gates read a copy that starts at 0.
        for port, net in self._ports.outputs.items():
            if net.width:
                yield origin, f"wire [{net.width - 1}:0] {self._name(net)} = {escaped(port)};"
        for gate in self._gates:
            yield from ((gate.origin, text) for text in self._declarations(gate))
        for gate in self._gates:
            yield from ((gate.origin, text) for text in self._statements(gate))
        for port, driver in self._ports.inputs.items():
            if driver and driver.width and driver.number not in self._pads:
                yield origin, f"assign {escaped(port)} = {self._name(driver)};"
        yield origin, "endmodule"

    def _name(self, net: GhdlNet | None) -> str:
        if net is None or not net.width:
            return "1'b0"
        return self._names.get(net.number, f"n${net.number}")

    def _declarations(self, gate: Gate) -> Iterator[str]:
        for port, net in gate.outputs.items():
            if not net.width or (gate.kind.startswith("$") and port == "$oport"):
                continue
            head = f"[{net.width - 1}:0] {self._name(net)}"
            if gate.kind.startswith("$const"):
                if net.number in self._read:
                    yield f"localparam {head} = {_literal(self._bits(net))};"
            elif gate.kind.endswith("dff"):
                initial = self._bits(gate.inputs.get("$init")) or self._initial.get(net, "")
                yield f"logic {head}{f' = {_literal(initial)}' if initial.strip('xz') else ''};"
            else:
                is_set_in_a_block = gate.kind in _IN_BLOCKS
                yield f"{'logic' if is_set_in_a_block else 'wire'} {head};"

    def _bits(self, net: GhdlNet | None) -> str:
        """Returns the value of a constant net, with its highest bit first."""
        if net is None:
            return ""
        gate = self._module.makers[net]
        kind, words, inputs = gate.kind[1:], gate.parameters, list(gate.inputs.values())
        if kind.startswith("concat"):
            return "".join(map(self._bits, inputs))
        if kind in ("signal", "isignal"):
            return self._bits(inputs[0])
        if kind == "extract":
            return _slice(self._bits(inputs[0]), words[0], net.width)
        if kind in ("const_X", "const_Z", "const_0", "const_1"):
            return kind[-1].lower() * net.width
        if not words:
            raise GateError(gate)
        if kind in ("const_UL32", "const_log"):
            pairs = zip(_binary(words[::2]), _binary(words[1::2]), strict=True)
            bits = "".join("01zx"[int(unknown + level, 2)] for level, unknown in pairs)
        elif kind in ("const_UB32", "const_SB32", "const_bit"):
            bits = _binary(words)
        else:
            raise GateError(gate)
        return bits.rjust(net.width, bits[0] if kind == "const_SB32" else "0")[-net.width :]

    def _statements(self, gate: Gate) -> Iterator[str]:
        kind, nets = gate.kind[1:], list(gate.inputs.values())
        levels = (net for port, net in gate.inputs.items() if port != "$clk")
        if any(self._kind_of(net) in EDGES for net in levels):
            raise GateError(gate, _LOST_REGISTER)
        if not gate.kind.startswith("$"):
            ends = {**gate.inputs, **gate.outputs}.items()
            ports = (
                f".{escaped(port)}({self._name(net)})" for port, net in ends if net and net.width
            )
            yield f"{self._instance(gate)} {escaped(gate.name + '$')} ({', '.join(ports)});"
            return
        if kind in ("memory", "memory_init"):
            yield from self._memory(gate)
        if kind.startswith(("const", "mem_", "memory", *_ONLY_CHECKS)):
            return
        output = next(iter(gate.outputs.values()))
        if not output.width:
            return
        inputs, result = list(map(self._name, nets)), self._name(output)
        if kind in _EXPRESSIONS:
            value = _EXPRESSIONS[kind].format(*inputs, p=gate.parameters, w=output.width)
            yield f"assign {result} = {value};"
        elif kind in ("signal", "isignal"):
            yield from self._drive(result, nets[0], self._bits(gate.inputs.get("$init")))
        elif kind.startswith("concat"):
            parts = (self._name(net) for net in nets if net and net.width)
            yield f"assign {result} = {{{', '.join(parts)}}};"
        elif kind == "pmux":
            select, default, *values = inputs
            choices = " ".join(f"{select}[{n}]: {result} = {one};" for n, one in enumerate(values))
            yield f"always @* case (1'b1) {choices} default {result} = {default}; endcase"
        elif kind.startswith("dyn_insert"):
            part = f"{result}[{inputs[2]} + {gate.parameters[0]} +: {nets[1] and nets[1].width}]"
            enable = inputs[3] if kind.endswith("_en") else "1"
            yield f"always @* begin {result} = {inputs[0]}; if ({enable}) {part} = {inputs[1]}; end"
        elif kind == "insertdff":
            part = f"{result}[{inputs[2]} + {gate.parameters[0]} +: {nets[1] and nets[1].width}]"
            yield f"always @({self._edge(nets[0])}) if ({[*inputs, 1][3]}) {part} <= {inputs[1]};"
        elif kind == "endff":
            yield f"always @({self._edge(nets[0])}) if ({inputs[2]}) {result} <= {inputs[1]};"
        elif kind in ("dff", "idff"):
            yield f"always @({self._edge(nets[0])}) {result} <= {inputs[1]};"
        elif kind in ("adff", "iadff"):
            yield (
                f"always @({self._edge(nets[0])}, posedge {inputs[2]}) if ({inputs[2]}) "
                f"{result} <= {inputs[3]}; else {result} <= {inputs[1]};"
            )
        elif kind == "dlatch":
            yield f"always_latch if ({inputs[1]}) {result} = {inputs[0]};"
        elif kind in ("inout", "iinout"):
            pad = escaped(self._pads[gate.outputs["$oport"].number])
            yield f"assign {result} = {pad};"
            if nets[0] and self._kind_of(nets[0]) != "$const_Z":
                yield f"assign {pad} = {inputs[0]};"
        elif kind == "resolver":
            yield from (f"assign {result} = {one};" for one in inputs)
        else:
            raise GateError(gate)

    def _drive(self, signal: str, driver: GhdlNet | None, initial: str) -> Iterator[str]:
        """Assigns a signal part by part. One with no driver keeps its initial value, if any."""
        for low, part in self._module.parts_of(driver):
            if self._kind_of(part) not in ("$const_X", "$const_Z"):
                yield f"assign {signal}[{low} +: {part.width}] = {self._name(part)};"
            elif (bits := _slice(initial, low, part.width)).strip("xz"):
                yield f"assign {signal}[{low} +: {part.width}] = {_literal(bits)};"

    def _edge(self, clock: GhdlNet | None) -> str:
        return (
            f"{'negedge' if self._kind_of(clock) == '$negedge' else 'posedge'} {self._name(clock)}"
        )

    def _memory(self, memory: Gate) -> Iterator[str]:
        """Writes a memory. Its ports act in order, so a read sees the writes before it."""
        after = {gate.inputs["$iport"]: gate for gate in self._gates if "$iport" in gate.inputs}
        whole, ports = memory.outputs["$oport"], list[Gate]()
        gate = after.get(whole, memory)
        while gate is not memory:
            ports.append(gate)
            gate = after.get(gate.outputs["$oport"], memory)
        words = [gate.outputs.get("$data") or gate.inputs.get("$data") for gate in ports]
        if len(widths := {net.width for net in words if net}) != 1:
            raise GateError(memory)
        name, width = f"n${whole.number}", widths.pop()
        yield f"logic [{width - 1}:0] {name} [0:{whole.width // width - 1}];"
        if (initial := self._bits(memory.inputs.get("$init"))).strip("xz"):
            ends = range(len(initial), 0, -width)
            values = (_literal(initial[end - width : end]) for end in ends)
            yield f"initial {name} = '{{{', '.join(values)}}};"
        writes: list[Mapping[str, str]] = []
        blocks: dict[str, str] = {}
        for gate in ports:
            ends_of = {
                port[1:]: self._name(net) for port, net in (gate.inputs | gate.outputs).items()
            }
            word, edge = f"{name}[{ends_of['addr']}]", self._edge(gate.inputs.get("$clk"))
            for write in writes if gate.kind != "$mem_wr_sync" else ():
                is_same = f"{write['en']} && {write['addr']} == {ends_of['addr']}"
                word = f"{is_same} ? {write['data']} : {word}"
            if gate.kind == "$mem_wr_sync":
                writes.append(ends_of)
                step = f"if ({ends_of['en']}) {word} <= {ends_of['data']};"
                blocks[edge] = f"{blocks.get(edge, '')} {step}"
            elif gate.kind == "$mem_rd":
                yield f"assign {ends_of['data']} = {word};"
            elif gate.kind == "$mem_rd_sync":
                yield f"always @({edge}) if ({ends_of['en']}) {ends_of['data']} <= {word};"
            else:
                raise GateError(gate)
        yield from (f"always @({edge}) begin {steps} end" for edge, steps in blocks.items())


def _binary(words: list[int]) -> str:
    return "".join(f"{word:032b}" for word in reversed(words))


def _slice(bits: str, low: int, width: int) -> str:
    return bits[::-1][low : low + width][::-1]


def _literal(bits: str) -> str:
    return f"{len(bits)}'b{bits}"
