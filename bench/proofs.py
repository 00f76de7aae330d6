"""`ws2812 prove`, as whole processes"""

from ws2812_host.cli.terminal import table

from .process import run_ours

_CORES = ("driver", "wishbone --lanes 16 --pixels 64")


def main() -> None:
    rows = []
    for core in _CORES:
        for clock in ("12MHz", "100MHz"):
            seconds, memory = run_ours("prove", *core.split(), "--clock", clock, statuses=(0,))
            rows.append([core, clock, f"{seconds:.1f}", f"{memory:.0f}"])
    table(["Core", "Clock", "Seconds", "MB"], rows, right=(2, 3))
