"""This recognises Adalight, AWA and TPM2 frames, checks their sums, and gives their pixels."""

from amaranth import Cat, Module, Mux, Signal, Value
from amaranth.lib import data, enum, stream, wiring
from amaranth.lib.wiring import In, Out

from ..pixel import packed_colour, pixel_stream

#: Received bytes. `first` marks one that cannot continue a frame: any frame before it is over.
BYTE_STREAM = stream.Signature(data.StructLayout({"data": 8, "first": 1}))
_TPM2_END = 0x36
_CALIBRATION_BYTES = 4


def _add_mod_255(a: Value, b: Value) -> Value:
    past = a + b + 1
    return Mux(past[8], past[:8], (a + b)[:8])


class AwaChecksum(wiring.Component):
    """Sums `byte` on each `add`, until `clear`.

    Two cycles later, `trailer` has the three bytes that the sender should append, first highest.
    """

    byte: Signal
    add: Signal
    clear: Signal
    trailer: Signal

    def __init__(self) -> None:
        super().__init__({"byte": In(8), "add": In(1), "clear": In(1), "trailer": Out(24)})

    def elaborate(self, platform: object) -> Module:
        m = Module()
        first = Signal(8)
        second = Signal(8)
        extra = Signal(8)
        position = Signal(8)
        added = Signal()
        m.d.sync += added.eq(self.add)
        with m.If(self.add):
            m.d.sync += [
                first.eq(_add_mod_255(first, self.byte)),
                extra.eq(_add_mod_255(extra, self.byte ^ position)),
                position.eq(position + 1),
            ]
        with m.If(added):
            m.d.sync += second.eq(_add_mod_255(second, first))
        with m.If(self.clear):
            m.d.sync += Cat(first, second, extra, position).eq(0)
        # Senders avoid an "A" here, which could be taken for the next header.
        m.d.comb += self.trailer.eq(Cat(Mux(extra == ord("A"), 0xAA, extra), second, first))
        return m


class Protocol(enum.Enum, shape=2):
    ADALIGHT = 0
    AWA = 1
    AWA_CALIBRATED = 2
    TPM2 = 3


class HeaderFinder(wiring.Component):
    """Slides a window over the bytes, so that a false start never hides a real header.

    `take` shifts in `byte`; `forget` makes the bytes before it no part of any header. From the
    next cycle, `window` has the last three bytes, oldest highest, and `found` tells whether they
    end a header, with its `protocol` and its `count` field.
    """

    byte: Signal
    take: Signal
    forget: Signal
    window: Signal
    found: Signal
    protocol: Signal
    count: Signal

    def __init__(self) -> None:
        super().__init__(
            {
                "byte": In(8),
                "take": In(1),
                "forget": In(1),
                "window": Out(24),
                "found": Out(1),
                "protocol": Out(Protocol),
                "count": Out(16),
            }
        )

    def elaborate(self, platform: object) -> Module:
        m = Module()
        byte = self.byte
        after_a = Signal()
        after_ad = Signal()
        after_aw = Signal()
        after_c9 = Signal()
        # A magic word's flag travels along these as its count and check bytes arrive.
        ada = Signal(4)
        awa = Signal(4)
        awa_calibrated = Signal(4)
        tpm2 = Signal(3)
        with m.If(self.forget):
            m.d.sync += Cat(after_a, after_ad, after_aw, after_c9).eq(0)
            m.d.sync += Cat(ada, awa, awa_calibrated, tpm2).eq(0)
        with m.If(self.take):
            m.d.sync += self.window.eq(Cat(self.byte, self.window))
            m.d.sync += [after_a.eq(byte == ord("A")), after_c9.eq(byte == 0xC9)]
            with m.If(~self.forget):
                m.d.sync += [
                    after_ad.eq(after_a & (byte == ord("d"))),
                    after_aw.eq(after_a & (byte == ord("w"))),
                    ada.eq(Cat(after_ad & (byte == ord("a")), ada)),
                    awa.eq(Cat(after_aw & (byte == ord("a")), awa)),
                    awa_calibrated.eq(Cat(after_aw & (byte == ord("A")), awa_calibrated)),
                    tpm2.eq(Cat(after_c9 & (byte == 0xDA), tpm2)),
                ]

        checks_out = Signal()
        with m.If(self.take):
            m.d.sync += checks_out.eq(self.byte == self.window[:8] ^ self.window[8:16] ^ 0x55)
        m.d.comb += self.count.eq(Mux(tpm2[-1], self.window[:16], self.window[8:]))
        for ends_here, protocol in (
            (ada[-1] & checks_out, Protocol.ADALIGHT),
            (awa[-1] & checks_out, Protocol.AWA),
            (awa_calibrated[-1] & checks_out, Protocol.AWA_CALIBRATED),
            (tpm2[-1], Protocol.TPM2),
        ):
            with m.If(ends_here):
                m.d.comb += [self.found.eq(1), self.protocol.eq(protocol)]
        return m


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
