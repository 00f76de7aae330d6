"""This says what each core's ports are called in Verilog."""

from dataclasses import dataclass, replace

from amaranth import Cat, Value
from amaranth.lib import wiring

from ws2812 import (
    AxiLitePeripheral,
    Driver,
    FrameBuffer,
    InputError,
    Receiver,
    StatusLeds,
    Timing,
    Transmitter,
    WishbonePeripheral,
)
from ws2812.frame.spec import Spec
from ws2812.pixel import packed_colour
from ws2812.presets import Presets
from ws2812.receive.thresholds import Thresholds

Sender = Transmitter | Driver | FrameBuffer | WishbonePeripheral | AxiLitePeripheral | StatusLeds
ExportableCore = Sender | Receiver

_AXI_STREAM = {
    "i_valid": "s_axis_tvalid",
    "i_ready": "s_axis_tready",
    "i_data": "s_axis_tdata",
    "i_last": "s_axis_tlast",
}


@dataclass(frozen=True)
class ModulePorts:
    """This has a core's kind, its Verilog ports, and what its header should say."""

    kind: str
    timing: Timing | Thresholds
    inputs: dict[str, Value]
    outputs: dict[str, Value]
    notes: list[str]
    has_table: bool = False
    presets: Presets = ()
    clock: str = "clk"
    reset: str = "rst"

    @property
    def reset_is_low(self) -> bool:
        return self.reset != "rst"

    def with_low_reset(self) -> "ModulePorts":
        return self if self.reset_is_low else replace(self, reset="rst_n")

    def with_axi_stream(self) -> "ModulePorts":
        if self.kind not in ("driver", "framebuffer"):
            raise InputError(
                f"AXI4-Stream is for the driver and the framebuffer, not the {self.kind}"
            )
        inputs, outputs = (
            {_AXI_STREAM.get(name, name): value for name, value in ports.items()}
            for ports in (self.inputs, self.outputs)
        )
        notes = [note.replace("i_data", _AXI_STREAM["i_data"]) for note in self.notes]
        return _on_axi(replace(self, inputs=inputs, outputs=outputs, notes=notes))


def ports_of(core: ExportableCore) -> ModulePorts:
    match core:
        case Transmitter():
            return _transmitter(core)
        case Driver():
            return _driver(core)
        case FrameBuffer():
            return _frame_buffer(core)
        case WishbonePeripheral():
            return _on_bus("wishbone", core, "wb_", "wb_adr counts words")
        case AxiLitePeripheral():
            return _on_axi(_on_bus("axi_lite", core, "s_axi_", "Addresses count bytes"))
        case StatusLeds():
            return _status(core)
        case Receiver():
            return _receiver(core)
    raise TypeError(
        "expected a Transmitter, Driver, FrameBuffer, WishbonePeripheral, AxiLitePeripheral, "
        f"StatusLeds or Receiver, not {core!r}"
    )


def _transmitter(core: Transmitter) -> ModulePorts:
    pixel = core.i.payload
    inputs = {"i_valid": core.i.valid, "i_data": pixel.data, "i_last": pixel.last}
    note = f"i_data: {core.pixel_bits} bits in wire order, top bit first"
    return ModulePorts("transmitter", core.timing, inputs, _stream_outputs(core), [note])


def _driver(core: Driver) -> ModulePorts:
    word = _word_name(core.order, core.timing.chip.channel_bits)
    sent = "" if core._presets else f", sent as {core.order}"
    notes = [f"FIFO depth: {core.fifo_depth} pixels", f"i_data: {word}{sent}"]
    inputs = _pixel_inputs(core) | _optional(core, "preset")
    return ModulePorts(
        "driver", core.timing, inputs, _stream_outputs(core), notes, presets=core._presets
    )


def _frame_buffer(core: FrameBuffer) -> ModulePorts:
    single = core.write.payload
    inputs = _pixel_inputs(core)
    inputs |= {"w_valid": core.write.valid, "w_index": single.index}
    inputs["w_data"] = packed_colour(single)
    inputs |= _members(core, "show", "refresh", "discard")
    inputs |= _optional(core, "brightness", "preset")
    outputs: dict[str, Value] = {"i_ready": core.i.ready, "w_ready": core.write.ready}
    outputs |= _members(core, "pending", "busy", "done", "dout")
    note = f"i_data, w_data: {_word_name(core.order, 8)}"
    return _with_frames("framebuffer", core._spec, inputs, outputs, note)


def _on_bus(
    kind: str, core: WishbonePeripheral | AxiLitePeripheral, prefix: str, note: str
) -> ModulePorts:
    inputs: dict[str, Value] = {}
    outputs: dict[str, Value] = {}
    for name, member in core.bus.signature.members.items():
        ports = inputs if member.flow == wiring.In else outputs
        ports[prefix + name] = getattr(core.bus, name)
    outputs |= _members(core, "irq", "dout")
    return _with_frames(kind, core._spec, inputs, outputs, note)


def _status(core: StatusLeds) -> ModulePorts:
    word = _word_name(core.order, core.timing.chip.channel_bits)
    note = f"colours: {len(core.colours)} of {word}, the first LED's lowest, sent as {core.order}"
    inputs: dict[str, Value] = {"colours": Cat(*map(packed_colour, core.colours))}
    return ModulePorts("status", core.timing, inputs, {"dout": core.dout}, [note])


def _receiver(core: Receiver) -> ModulePorts:
    inputs: dict[str, Value] = {"din": core.din, "o_ready": core.o.ready}
    pixel = core.o.payload
    outputs = {"o_valid": core.o.valid, "o_data": packed_colour(pixel), "o_last": pixel.last}
    outputs |= _members(core, "error") | _optional(core, "dout")
    word = _word_name(core.order, core._thresholds.chip.channel_bits)
    notes = [f"o_data: {word}, received as {core.order}"]
    if core.din.init:
        notes.append("din: inverted, so it idles high")
    if core._keep is not None:
        notes.append(f"Keeps: {core._keep} pixels, and passes the rest to dout")
    return ModulePorts("receiver", core._thresholds, inputs, outputs, notes)


def _on_axi(ports: ModulePorts) -> ModulePorts:
    return replace(ports, clock="aclk", reset="aresetn")


def _pixel_inputs(core: Driver | FrameBuffer) -> dict[str, Value]:
    pixel = core.i.payload
    return {"i_valid": core.i.valid, "i_data": packed_colour(pixel), "i_last": pixel.last}


def _stream_outputs(core: Transmitter | Driver) -> dict[str, Value]:
    return {"i_ready": core.i.ready, **_members(core, "dout", "underrun")}


def _members(core: object, *names: str) -> dict[str, Value]:
    return {name: getattr(core, name) for name in names}


def _optional(core: wiring.Component, *names: str) -> dict[str, Value]:
    return _members(core, *(name for name in names if name in core.signature.members))


def _with_frames(
    kind: str, spec: Spec, inputs: dict[str, Value], outputs: dict[str, Value], note: str
) -> ModulePorts:
    sent = "" if spec.presets else f", sent as {spec.geometry.order_text}"
    notes = [f"Lanes: {spec.geometry}{sent}", note]
    if spec.dither_bits:
        notes.append(f"Dither: {spec.dither_bits} bits, at {spec.refresh_rate:.0f} refreshes/s")
    return ModulePorts(
        kind, spec.timing, inputs, outputs, notes, not spec.curve.is_linear, spec.presets
    )


def _word_name(order: str, channel_bits: int) -> str:
    return "0x" + "".join(letter * (channel_bits // 4) for letter in "WRGB" if letter in order)
