"""What each iCE40 holds."""

from dataclasses import dataclass


@dataclass(frozen=True)
class Device:
    """`top_speed` is a clock in Hz at which a frame buffer and every colour stage meet timing."""

    name: str
    block_rams: int
    top_speed: int
    has_spram: bool = False

    @property
    def nextpnr_option(self) -> str:
        if self.name.startswith("iCE5LP"):
            return f"--u{self.name[-2:].lower()}"
        return "--" + self.name.removeprefix("iCE40").lower().replace("4k", "8k")


_HX, _LP, _ULTRA = 50_000_000, 30_000_000, 24_000_000

# nextpnr treats the 4K parts as the 8K dies that they are.
DEVICES = {
    device.name: device
    for device in (
        Device("iCE40LP384", 0, _LP),
        Device("iCE40LP1K", 16, _LP),
        Device("iCE40LP4K", 32, _LP),
        Device("iCE40LP8K", 32, _LP),
        Device("iCE40HX1K", 16, _HX),
        Device("iCE40HX4K", 32, _HX),
        Device("iCE40HX8K", 32, _HX),
        Device("iCE40UP3K", 30, _ULTRA, has_spram=True),
        Device("iCE40UP5K", 30, _ULTRA, has_spram=True),
        Device("iCE5LP1K", 20, _ULTRA),
        Device("iCE5LP2K", 20, _ULTRA),
        Device("iCE5LP4K", 20, _ULTRA),
    )
}
