"""This puts a model of the board's configuration flash beside a circuit in simulation."""

from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path

from ws2812 import InputError

from ..circuits.circuit import Circuit, Pad
from ..circuits.flatten import flatten
from ..circuits.logic import Bit, Cell

#: The resource that a design's `flash` member is put on.
RESOURCE = "spi_flash_1x:0"
SIGNALS = ("cs", "clk", "copi", "cipo")

_WORD_BYTES = 8


@dataclass(frozen=True)
class Flash:
    """A design reads `contents` from `address` on. `pads` has the pad of each of `SIGNALS`."""

    address: int
    contents: bytes
    pads: Mapping[str, Pad]

    def image(self, bitstream: bytes) -> bytes:
        """Returns all that must be programmed: the bitstream, and then the contents."""
        if len(bitstream) > self.address:
            raise InputError(
                f"the flash's contents at {self.address:#x} would overwrite the bitstream, which "
                f"ends at {len(bitstream):#x}"
            )
        return bitstream.ljust(self.address, b"\xff") + self.contents


def with_flash(circuit: Circuit, flash: Flash, readable: int) -> Circuit:
    """Returns the circuit with a model of a flash that holds the first `readable` bytes."""
    contents = flash.contents[:readable]
    words = len(contents) // _WORD_BYTES + 1
    files = {"flash.v": Path(__file__).with_suffix(".v").read_text()}
    [model] = flatten(files, f"read_verilog -D START={flash.address} -D WORDS={words} flash.v")
    joined = circuit.copy()
    nets: dict[Bit, Bit] = {"0": "0", "1": "1"}
    for name, pad in flash.pads.items():
        end = circuit.input(pad) if name == "cipo" else circuit.output(pad)
        nets[model.ports[name][0]] = "0" if end is None else end

    def moved(ports: Mapping[str, list[Bit]]) -> dict[str, list[Bit]]:
        for bit in {bit for bits in ports.values() for bit in bits} - nets.keys():
            [nets[bit]] = joined.logic.new_bits(1)
        return {port: [nets[bit] for bit in bits] for port, bits in ports.items()}

    for cell in model.cells:
        if cell.type == "$mem_v2":
            cell.parameters["INIT"] = f"{int.from_bytes(contents, 'little'):0{64 * words}b}"
        joined.logic.cells.append(
            Cell(cell.type, cell.parameters, moved(cell.inputs), moved(cell.outputs))
        )
    return joined
