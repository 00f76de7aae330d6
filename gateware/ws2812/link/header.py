"""Recognises the headers of Adalight, AWA and TPM2."""

from amaranth import Cat, Module, Mux, Signal
from amaranth.lib import enum, wiring
from amaranth.lib.wiring import In, Out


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
