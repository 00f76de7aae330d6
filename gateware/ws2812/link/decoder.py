"""Bytes of Adalight, AWA and TPM2 to pixels."""

from amaranth import Module, Mux, Signal, Value
from amaranth.lib import stream, wiring
from amaranth.lib.wiring import In, Out

from ..pixel import packed_colour, pixel_stream
from .bytes import BYTE_STREAM
from .checksum import AwaChecksum
from .header import HeaderFinder, Protocol

_TPM2_END = 0x36
_CALIBRATION_BYTES = 4


class FrameDecoder(wiring.Component):
    """Finds frames for a strip of `pixels` LEDs in the bytes on `i`, and puts their pixels on `o`.

    Whether a frame is good is known only after its pixels have gone. So a good frame gets one more
    pixel, black, that carries `last`; a bad one just stops. `restart` pulses before each frame,
    once `hold` is low, for whatever is downstream to drop a frame that stopped.
    A pulse on `blank` makes a frame with no pixels.

    Throughput: a byte every two cycles, and one more cycle for each pixel.
    """

    i: stream.Interface
    o: stream.Interface
    blank: Signal
    hold: Signal
    restart: Signal

    def __init__(self, pixels: int) -> None:
        self._pixels = pixels
        streams = {"i": In(BYTE_STREAM), "o": Out(pixel_stream(False))}
        super().__init__({**streams, "blank": In(1), "hold": In(1), "restart": Out(1)})

    def elaborate(self, platform: object) -> Module:
        m = Module()
        m.submodules.header = header = HeaderFinder()
        m.submodules.checksum = checksum = AwaChecksum()

        # A byte enters the window in one cycle, and is acted on in the next.
        seen = Signal()
        listening = Signal()
        last = Signal()
        take = self.i.valid & self.i.ready
        cut_off = take & self.i.payload.first
        m.d.sync += seen.eq(take)
        m.d.comb += [
            self.i.ready.eq(listening & ~seen & ~self.o.valid),
            header.byte.eq(self.i.payload.data),
            header.take.eq(take),
            header.forget.eq(cut_off),
            checksum.byte.eq(header.window),
            checksum.clear.eq(self.restart),
            packed_colour(self.o.payload).eq(Mux(last, 0, header.window)),
            self.o.payload.last.eq(last),
        ]
        with m.If(self.o.ready):
            m.d.sync += [self.o.valid.eq(0), last.eq(0)]

        protocol = Signal(Protocol)
        blanking = Signal()
        is_tpm2 = protocol == Protocol.TPM2
        found_tpm2 = header.protocol == Protocol.TPM2
        remaining = Signal(16)
        counts_from_one = Signal()
        too_long = Signal()
        phase = Signal(2)

        def open_frame() -> None:
            # LedFx and OpenRGB send the number of pixels where Adalight has one less.
            plain_count = (header.protocol == Protocol.ADALIGHT) & (header.count == self._pixels)
            m.d.sync += [
                protocol.eq(header.protocol),
                remaining.eq(header.count),
                counts_from_one.eq(found_tpm2 | plain_count),
                too_long.eq(found_tpm2 & (header.count > 3 * self._pixels)),
            ]
            m.next = "restarting"

        def close_frame(good: Value | int) -> None:
            # A frame that lost a byte ends inside the next header, so a bad one forgets nothing.
            with m.If(good):
                m.d.comb += header.forget.eq(1)
                m.next = "showing"
            with m.Else():
                m.next = "hunting"

        def listen() -> None:
            m.d.comb += listening.eq(1)
            with m.If(cut_off):
                m.next = "hunting"
            with m.If(self.blank):
                m.d.sync += blanking.eq(1)
                m.next = "restarting"

        with m.FSM():
            with m.State("hunting"):
                listen()
                with m.If(seen & header.found):
                    open_frame()

            with m.State("restarting"), m.If(~self.hold & ~self.o.valid):
                m.d.comb += self.restart.eq(1)
                m.d.sync += [phase.eq(0), blanking.eq(0)]
                with m.If(blanking):
                    m.next = "showing"
                with m.Elif(is_tpm2 & (remaining == 0)):
                    m.next = "end byte"
                with m.Else():
                    m.next = "pixels"

            with m.State("pixels"):
                listen()
                # TPM2's length has no check, so noise or a lost byte can make it huge. A frame too
                # long for the strip yields to a header that is unlikely to be chance.
                convincing = ~found_tpm2 | (header.count == 3 * self._pixels)
                with m.If(seen & too_long & header.found & convincing):
                    open_frame()
                with m.Elif(seen):
                    whole = phase == 2
                    m.d.comb += checksum.add.eq(1)
                    m.d.sync += [phase.eq(Mux(whole, 0, phase + 1)), self.o.valid.eq(whole)]
                    with m.If(whole | is_tpm2):
                        m.d.sync += remaining.eq(remaining - 1)
                        with m.If(remaining == counts_from_one):
                            with m.If(protocol == Protocol.ADALIGHT):
                                close_frame(1)
                            with m.Elif(protocol == Protocol.AWA):
                                m.next = "sums"
                            with m.Elif(is_tpm2):
                                m.next = "end byte"
                            with m.Else():
                                m.next = "calibration"

            with m.State("calibration"):
                listen()
                with m.If(seen):
                    m.d.comb += checksum.add.eq(1)
                    m.d.sync += phase.eq(phase + 1)
                    with m.If(phase == _CALIBRATION_BYTES - 1):
                        m.next = "sums"

            with m.State("sums"):
                listen()
                with m.If(seen):
                    m.d.sync += phase.eq(phase + 1)
                    with m.If(phase == 2):
                        close_frame(header.window == checksum.trailer)

            with m.State("end byte"):
                listen()
                with m.If(seen):
                    close_frame(header.window[:8] == _TPM2_END)

            with m.State("showing"), m.If(~self.o.valid):
                m.d.sync += [self.o.valid.eq(1), last.eq(1)]
                m.next = "hunting"
        return m
