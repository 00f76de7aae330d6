"""This mends the netlists that GHDL's synthesis is known to get wrong."""

from .ghdl_netlist import GhdlModule, GhdlNet

EDGES = ("$posedge", "$negedge")

_ROTATIONS = {"$lsl $lsr": "$rol", "$lsr $lsl": "$ror"}


def has_misaddressed_memory(module: GhdlModule) -> bool:
    """GHDL 2.0 joins two indices into an address as if each row's length were a power of two."""
    for port in module.gates:
        if port.kind.startswith("$mem_") and module.kind_of(port.inputs["$addr"]).startswith(
            "$concat"
        ):
            word = port.outputs.get("$data") or port.inputs["$data"]
            depth = port.outputs["$oport"].width // (word.width if word else 1)
            if depth.bit_count() > 1:
                return True
    return False


def restore_rotations(module: GhdlModule) -> None:
    """GHDL makes a rotation of two shifts, which is wrong for some widths and amounts."""
    for gate in module.gates:
        shifts = [module.makers[net] for net in gate.inputs.values() if net in module.makers]
        kind = _ROTATIONS.get(" ".join(shift.kind for shift in shifts))
        # A user's own shifts and `or` cannot all be at one spot.
        spots = {(one.origin, one.column) for one in (gate, *shifts)}
        if kind and gate.kind == "$or" and len(spots) == 1:
            gate.kind, gate.inputs = kind, shifts[0].inputs


def restore_registers(module: GhdlModule) -> None:
    """GHDL 2.0 makes `word(n) <= x` into multiplexers that the clock's edge selects.

    Each that only keeps or loads its own part of a signal becomes a register with an enable.
    """

    def edge_in(net: GhdlNet | None) -> GhdlNet | None:
        if module.kind_of(net) != "$and":
            return net if module.kind_of(net) in EDGES else None
        # Only a condition has one bit, and only there can an edge be.
        inputs = module.makers[net].inputs.values() if net and net.width == 1 else ()
        if net not in edges:
            edges[net] = None
            edges[net] = next(filter(None, map(edge_in, inputs)), None)
        return edges[net]

    levels = (net for gate in module.gates for port, net in gate.inputs.items() if port != "$clk")
    if not any(module.kind_of(net) in EDGES for net in levels):
        return
    edges: dict[GhdlNet | None, GhdlNet | None] = {}
    for signal in (gate for gate in module.gates if gate.kind in ("$signal", "$isignal")):
        for low, part in module.parts_of(signal.inputs["$i"]):
            if module.kind_of(part) == "$dyn_insert_en":
                insert = module.makers[part]
                whole, value, index, enable = insert.inputs.values()
                if whole == signal.outputs["$o"] and (edge := edge_in(enable)):
                    insert.kind = "$insertdff"
                    insert.inputs = {"$clk": edge, "$d": value, "$index": index}
                    insert.inputs |= {} if enable == edge else {"$en": enable}
            if module.kind_of(part) != "$mux2":
                continue
            mux = module.makers[part]
            select, kept, loaded = mux.inputs.values()
            old = module.makers[kept] if module.kind_of(kept) == "$extract" else None
            is_own = old and (old.inputs["$i"], old.parameters) == (signal.outputs["$o"], [low])
            if is_own and module.kind_of(select) == "$and" and (edge := edge_in(select)):
                mux.kind, mux.inputs = "$endff", {"$clk": edge, "$d": loaded, "$en": select}
    # If anything else reads an edge, it stays there, and is refused.
    others = (gate for gate in module.gates if gate.kind not in ("$and", "$endff", "$insertdff"))
    if not any(
        edge_in(net) for gate in others for port, net in gate.inputs.items() if port != "$clk"
    ):
        for gate in (gate for gate in module.gates if gate.kind == "$and"):
            levels_of = [net for net in gate.inputs.values() if module.kind_of(net) not in EDGES]
            if len(levels_of) == 1:
                gate.inputs = dict.fromkeys(gate.inputs, levels_of[0])
