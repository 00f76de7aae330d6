"""Verifying compares what was built with its source, and checks its pulses at their real clock."""

import json
from contextlib import suppress
from dataclasses import dataclass, replace
from fractions import Fraction

import numpy as np

from ws2812.arguments import Number, argument
from ws2812.chip import PERIODS
from ws2812_sim import Report, Verdict, Waveform
from ws2812_sim.circuits.circuit import Circuit, built_modules, flatten_with_models
from ws2812_sim.engines.stimulus import Settings, Stimulus
from ws2812_sim.netlist.leds import LedPin
from ws2812_sim.netlist.netlist import UNJUDGED_LED, Netlist, checked_seconds, traffic
from ws2812_sim.netlist.simulation import CircuitSimulation
from ws2812_sim.progress import ticking
from ws2812_sim.verdict import NoVerdictError, Result

from ..families.cells import Files, NoModelError
from ..frontend.board_top import BoardNetlist
from .synthesis import BuildError

_FRAMES, _SECONDS = 8, Fraction(1, 4)
# This many cycles take less time than it took to start the engine.
_CHEAP_CYCLES = {"compiled": 10**6, "wasm": 10**5}
_SIMULATORS = {"compiled": "CXXRTL", "wasm": "WebAssembly"}
# How long to wait for a pin's first edge, and for the end of the longest frame.
_SILENT_SECONDS, _LONGEST_SECONDS = 1, 6
# As many as a TPM2 frame holds, or as a UART sends in about 10 ms.
_MOST_PIXELS = {"sck": 21845, "rx": 320}


@dataclass(frozen=True)
class Verification(Result):
    """`Build.verify` gives this for a pass, and raises an error for anything else.

    `stage` is what was simulated: "bitstream", or else "routed" or "synthesised" for a netlist, and
    then `reason` says why. `simulator` is "CXXRTL" or "WebAssembly". The stage was compared with
    the source for `seconds`, in which at least `frames` latched on every pin.
    """

    reason: str
    stage: str
    simulator: str
    seconds: float
    frames: int
    verdict: Verdict = Verdict.PASS


class SilenceError(BuildError):
    """No frame latches on a pin in the time that was simulated."""


def verify(
    netlist: BoardNetlist, built: Files, seconds: Number | None, inputs: Settings | None
) -> Verification:
    length = None if seconds is None else checked_seconds(seconds)
    settings = netlist.stimulus(inputs, length)
    if netlist.unjudged_leds:
        raise NoVerdictError(f"there is no verdict for {netlist.unjudged_leds[0]}: {UNJUDGED_LED}")
    if not (floating := [name for name in netlist.floating if name not in settings]):
        return _compared(netlist, built, length, settings)

    # A released pad has no level of its own, so both are tried. One may keep the design silent.
    flipped = {name: netlist.inputs[name].flipped for name in floating}
    results, silence = [], None
    for levels in ({name: netlist.inputs[name].idle for name in floating}, flipped):
        try:
            stimulus = {**settings, **netlist.stimulus(levels)}
            results.append(_compared(netlist, built, length, stimulus))
        except SilenceError as error:
            silence = error
        except BuildError as error:
            told = " and ".join(f"{name} is {level}" for name, level in levels.items())
            raise BuildError(f"{error}\n  That is while {told} outside the FPGA.") from None
    if silence and not results:
        raise silence
    return results[0]


def _compared(
    netlist: BoardNetlist, built: Files, length: Fraction | None, settings: Stimulus
) -> Verification:
    stimulus = dict(settings)
    if netlist.link and not settings.keys() & set(netlist.link):
        most = _MOST_PIXELS[netlist.link[0]]
        stimulus |= traffic(netlist, spi_clock=netlist.spi_clock, most_pixels=most)

    reach = length or 2 * _SECONDS
    source = CircuitSimulation(netlist, netlist.word_level, stimulus, reach)
    with ticking("Simulating the source"):
        length = _run_source(netlist, source, length, settings)
    stage, reason, circuit = _latest(netlist, built)
    subject = "bitstream" if stage == "bitstream" else "netlist"
    if set(netlist.word_level.oscillators.values()) - set(circuit.oscillators.values()):
        raise BuildError(f"the {subject} does not verify: its clocks are not the source's")
    flash = netlist.flash
    if flash and built(netlist.board.family.bitstream)[flash.address :] != flash.contents:
        raise BuildError("the bitstream does not verify: its frames are not the source's")
    simulation = CircuitSimulation(netlist, circuit, stimulus, reach)
    with ticking(f"Simulating the {subject}"):
        lines = simulation.lines_until(length)

    expected, leds = source.lines_until(length), {led.name: led for led in netlist.leds}
    for name in leds:  # Synthesis drops the signals that tell of an underrun.
        lines[name] = replace(lines[name], underruns=expected[name].underruns)
    reports = {name: led.judged(lines[name], netlist.chip) for name, led in leds.items()}
    for name, line in lines.items():
        fault = out_of_tolerance(leds[name], reports[name]) if name in leds else ""
        if fault := fault or _difference(line, expected[name], reports.get(name)):
            raise BuildError(f"the {subject} does not verify: {fault}")
    frames = min(map(_whole_frames, reports.values()))
    return Verification(reason, stage, _SIMULATORS[simulation.engine], float(length), frames)


def _run_source(
    netlist: Netlist, source: CircuitSimulation, given: Fraction | None, settings: Stimulus
) -> Fraction:
    """Returns for how long to compare. Frames count from the last change of an input."""
    timing = netlist.timing
    last = Fraction(max((one.times.max(initial=0) for one in settings.values()), default=0))
    cheap = _CHEAP_CYCLES[source.engine] / timing.clock
    length = given or last + min(max(cheap, 2 * timing.reset / timing.clock), _SECONDS)
    while True:
        lines = source.lines_until(length)
        reports = [led.judged(lines[led.name], netlist.chip) for led in netlist.leds]
        if any(group.kind != "no-bits" for report in reports for group in report.groups):
            return length
        fewest = min(_whole_frames(report, last) for report in reports)
        if waiting := [report.waveform for report in reports if not _whole_frames(report)]:
            is_silent = not any(len(line.edges) for line in waiting)
            if given or length - last >= (_SILENT_SECONDS if is_silent else _LONGEST_SECONDS):
                advice = f"If it waits for longer or for an input, give {argument('seconds')} or "
                advice += argument("inputs")
                if not is_silent:
                    advice = "It sends, but does not rest for a full reset, so no LED lights"
                    advice += (
                        f". If its frames take longer, give more {argument('seconds')}"
                        * bool(given)
                    )
                raise SilenceError(
                    f"the design does not verify: {waiting[0].name} sends no whole frame in its "
                    f"first {float(length):.3g} s. {advice}"
                )
        elif given or length - last >= _SECONDS or fewest >= _FRAMES:
            return length
        longer = (length - last) * 3 / 2
        length = last + (min(longer, _SECONDS) if length - last < _SECONDS else longer)


def _whole_frames(report: Report, since: Fraction = Fraction(0)) -> int:
    return sum(frame.complete and frame.latched and frame.start >= since for frame in report.frames)


def _latest(netlist: BoardNetlist, built: Files) -> tuple[str, str, Circuit]:
    """Returns the last stage that can be simulated, why it is no later one, and its circuit."""
    family, platform = netlist.board.family, netlist.board.platform

    def circuit(name: str, text: str) -> Circuit:
        read = f"read_json {name}" if name.endswith(".json") else f"read_verilog {name}"
        [logic] = flatten_with_models({name: text}, read, family, gates=False)
        return Circuit(logic, netlist.oscillators, family)

    synthesised = built("top.json").decode()
    try:
        unpacked = family.unpacked(platform, built)
    except NoModelError as error:
        reason = str(error)
    else:
        return "bitstream", "", circuit("top.v", unpacked)
    with suppress(NoModelError, json.JSONDecodeError):  # nextpnr does not escape quotes.
        routed = family.routed(built("top.routed.json").decode(), synthesised)
        return "routed", reason, circuit("top.json", routed)
    modules = json.dumps({"modules": built_modules(synthesised)})
    return "synthesised", reason, circuit("top.json", modules)


def out_of_tolerance(led: LedPin, report: Report) -> str:
    """Returns what is wrong with the pin, in words. It is empty for a pass."""
    if report.passed:
        return ""
    windows = [
        f"{PERIODS[group.kind]} must be {getattr(report.chip, group.kind)}"
        for group in report.groups
        if group.kind in PERIODS
    ]
    return "\n  ".join([repr(report), *windows, f"Its clock is {led.clock}."])


def _difference(built: Waveform, source: Waveform, report: Report | None) -> str:
    ours, theirs = (np.append([-1] * line.initial, line.edges) for line in (built, source))
    if not len(odd := np.setxor1d(ours, theirs)):
        return ""
    when = built.seconds(max(odd[0], 0))
    where = f"from {when * 1e6:.3f} µs on"
    if report is None:
        return f"{built.name} differs from the source {where}"
    frame = sum(frame.end < when for frame in report.frames)
    return (
        f"{built.name} has the wrong pixels: it differs from the source {where}, in frame {frame}"
    )
