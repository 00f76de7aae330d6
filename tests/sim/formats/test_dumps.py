import gzip
from itertools import accumulate
from pathlib import Path

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from tests.support import INPUTS, lengths_of, needs, run, slow, waveform_of
from ws2812 import chips
from ws2812_sim import WaveformError, check, read_waveforms, write_vcd
from ws2812_sim.formats import vcd, wellen

LENGTHS = lengths_of("123456")


def vcd_text(timescale="1 ns", per_ns=1, late=""):
    """The LED line is bit 5 of a vector, in a nested scope, beside a clock. It starts as x."""
    times = [100, *accumulate(LENGTHS)]
    events = [(time, f"b0{n % 2}1 !") for n, time in enumerate(times[:-1])]
    events += [(time, f"{time // 500 % 2}c") for time in range(0, times[-1], 500)]
    events += [(times[-1] - 9, late)] * bool(late)
    body = "".join(f"#{int(time * per_ns)}\n{value}\n" for time, value in sorted(events))
    return (
        f"$timescale {timescale} $end\n$scope module tb $end\n$var wire 1 c clk $end\n"
        f"$scope module dut $end\n$var wire 3 ! port [6:4] $end\n$upscope $end\n$upscope $end\n"
        f"$enddefinitions $end\n#0\nbx !\n{body}#{int(times[-1] * per_ns)}\n"
    )


def read(text, **options):
    Path("dump.vcd").write_bytes(text if isinstance(text, bytes) else text.encode())
    return read_waveforms("dump.vcd", **options)


def summary(line):
    report = check(line)
    return report.verdict, [(frame.complete, frame.wire.hex()) for frame in report.frames]


@pytest.mark.parametrize(
    ("timescale", "per_ns"), [("1 ns", 1), ("10ns", 0.1), ("100 ps", 10), ("1fs", 10**6)]
)
def test_a_bit_of_a_nested_vector_is_found_at_any_timescale(timescale, per_ns):
    [line] = read(vcd_text(timescale, per_ns))
    assert (line.name, line.sample_rate) == ("tb.dut.port[5]", None)
    assert summary(line) == ("pass", [(True, "123456")])


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16"])
def test_a_vcd_saved_on_windows_reads_alike(encoding):
    [line] = read(vcd_text().replace("\n", "\r\n").encode(encoding))
    assert summary(line) == ("pass", [(True, "123456")])


def test_a_signal_is_named_by_any_end_of_its_path():
    names = [line.name for line in read(vcd_text(), signals=["dut.port[5]", "CLK", "port"])]
    assert names == ["tb.dut.port[5]", "tb.clk", "tb.dut.port[4]", "tb.dut.port[6]"]


@pytest.mark.parametrize("value", ["b0x1 !", "bz !"])
def test_x_or_z_after_the_line_has_started_is_a_violation(value):
    assert [v.kind for v in check(read(vcd_text(late=value))[0]).violations] == ["unknown"]


def test_our_own_vcd_reads_back_and_names_stay_names():
    write_vcd(
        "ours.vcd", [waveform_of(LENGTHS, "a b $end"), waveform_of(lengths_of("abcdef"), "b")]
    )
    first, second = read_waveforms("ours.vcd")
    assert (first.name, first.edges.tolist()) == ("a_b__end", list(accumulate(LENGTHS))[:-1])
    assert summary(second) == ("pass", [(True, "abcdef")])


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (vcd_text()[:90], "cut off before its first value"),
        (vcd_text()[:-3], "cut off inside its last line"),
        (
            vcd_text().replace("#400330\n", "#399000\n"),
            "time runs backwards, from #400000 to #399000",
        ),
        (vcd_text().partition("\n")[2], "no \\$timescale"),
        (b"GHDLwave\n" + bytes(range(200)), "damaged"),
        (b"\0" + (329).to_bytes(8, "big") + bytes(40), "damaged"),
    ],
    ids=range(6),
)
def test_a_bad_dump_is_refused_with_its_cause(text, message):
    with pytest.raises(WaveformError, match=message):
        read(text)


@slow
@settings(max_examples=400)
@given(st.integers(0, 260) | st.integers(0, 9000), st.integers(0, 30), st.binary(max_size=4))
def test_a_damaged_vcd_is_read_or_refused_but_never_crashes(start, size, replacement):
    content = bytearray(vcd_text().encode())
    content[start : start + size] = replacement
    try:
        assert summary(read(bytes(content))[0])[0] in ("pass", "fail", "inconclusive")
    except WaveformError as error:
        assert str(error).startswith("cannot read dump.vcd: ")


def test_a_gzipped_file_reads_alike_and_a_cut_one_is_refused():
    packed = gzip.compress(vcd_text().encode())
    assert summary(read(packed)[0]) == ("pass", [(True, "123456")])
    with pytest.raises(WaveformError, match="cut-off gzip"):
        read(packed[:-40])


def test_without_pywellen_vcd_is_read_and_fst_says_what_it_needs(monkeypatch):
    monkeypatch.setattr(wellen, "find_spec", lambda name: None)
    assert summary(read(vcd_text())[0])[0] == "pass"
    with pytest.raises(WaveformError, match=r"FST files need pywellen.*\[fst\]"):
        read(b"\0" + (329).to_bytes(8, "big") + bytes(40))


#: Codes that look like times, values, keywords and each other's beginnings.
CODES = ["!", "#", "b", "$", "0", "#1", "bb", "r", "x!", "longcode", "longcode9"]


@settings(max_examples=60)
@given(st.integers(0, 2**32), st.sampled_from([40, 2**19]), st.sampled_from(["\n", " ", "\r\n"]))
def test_any_vcd_has_the_edges_that_pywellen_reads(monkeypatch, seed, block, space):
    pywellen = pytest.importorskip("pywellen")
    monkeypatch.setattr(vcd, "_BLOCK", block)
    random = np.random.default_rng(seed)
    widths = dict(zip(CODES, random.choice([1, 1, 3, 9, 70], len(CODES)).tolist(), strict=True))
    text = "$timescale 1ps $end\n$scope module t $end\n$var real 1 % f $end\n"
    text += "".join(f"$var wire {w} {c} v{n} $end\n" for n, (c, w) in enumerate(widths.items()))
    text += "$upscope $end\n$enddefinitions $end\n"
    for time in [0, *np.cumsum(10 ** random.integers(0, 17, 30))]:
        words = [f"#{time}", "r1.5 %"] + ["$comment b1 # $end"] * (random.random() < 0.1)
        for code in random.choice(CODES, random.integers(0, 6)):
            bits = "".join(random.choice(list("0011xz"), random.integers(1, widths[code] + 1)))
            words.append(f"{bits}{code}" if widths[code] == 1 else f"b{bits} {code}")
        text += space.join(words) + "\n"

    ours = iter(read(text, signals=[f"v{n}" for n in range(len(CODES))]))
    theirs = {
        var.name: var for var in pywellen.Waveform("dump.vcd", multi_threaded=False).all_vars()
    }
    for number, width in enumerate(widths.values()):
        values = dict(iter(theirs[f"v{number}"].signal))
        bits = {t: v if isinstance(v, str) else format(v, f"0{width}b") for t, v in values.items()}
        for bit in range(width):
            high = np.array([value[-1 - bit] == "1" for value in bits.values()], bool)
            flips = np.array(list(bits), np.int64)[np.diff(high, prepend=False)].tolist()
            line = next(ours)
            assert [0] * line.initial + line.edges.tolist() == flips


@needs("iverilog")
@pytest.mark.parametrize("form", ["-fst", "-fst-space"])
def test_fst_from_icarus(form):
    steps = " ".join(f"#{length} led = ~led;" for length in LENGTHS[:-1])
    dump = '$dumpfile("dump.fst"); $dumpvars;'
    Path("tb.v").write_text(
        f"`timescale 1ns/1ps\nmodule tb; reg led = 0; "
        f"initial begin {dump} {steps} #400000 $finish; end endmodule"
    )
    run("iverilog", "-o", "tb", "tb.v")
    run("vvp", "tb", form)
    assert summary(read_waveforms("dump.fst")[0]) == ("pass", [(True, "123456")])


@needs("ghdl")
def test_ghw_from_ghdl():
    steps = " ".join(f"wait for {length} ns; led <= not led;" for length in LENGTHS[:-1])
    Path("tb.vhd").write_text(
        "library ieee; use ieee.std_logic_1164.all; entity tb is end; architecture a of tb is "
        "signal led, done : std_logic; begin process begin wait for 5 ns; led <= '0'; "
        f"{steps} wait for 400 us; done <= '1'; wait; end process; end;"
    )
    run("ghdl", "-a", "tb.vhd")
    run("ghdl", "--elab-run", "tb", "--wave=dump.ghw")
    assert summary(read_waveforms("dump.ghw")[0]) == ("pass", [(True, "123456")])


def test_the_gap_that_dumpoff_leaves_is_not_judged():
    [line] = read_waveforms(INPUTS / "dump_off.vcd")
    assert summary(line) == ("pass", [(True, "102030"), (True, "405060")])


@needs("iverilog")
@pytest.mark.parametrize("form", ["-vcd", "-fst", "-fst-space"])
@pytest.mark.parametrize(("last", "verdict"), [((700, 530), "pass"), ((700, 1500), "fail")])
def test_dumpoff_may_cut_frames_and_pulses_and_hides_no_fault_after_it(form, last, verdict):
    lengths = [*lengths_of("123456", "ffffff", "ffffff"), *lengths_of("abcdef", one=last)[1:]]
    steps = " ".join(f"#{length} led = ~led;" for length in lengths[:-1])
    # From the middle of a high in the second frame to the middle of one in the third.
    off, on = sum(lengths[:59]) + 300, sum(lengths[:107]) + 300
    Path("tb.v").write_text(
        f'`timescale 1ns/1ps\nmodule tb; reg led = 0; initial begin $dumpfile("dump.{form[1:4]}"); '
        f"$dumpvars; {steps} #400000 $finish; end "
        f"initial begin #{off} $dumpoff; #{on - off} $dumpon; end endmodule"
    )
    run("iverilog", "-o", "tb", "tb.v")
    run("vvp", "tb", form)
    report = check(read_waveforms(f"dump.{form[1:4]}")[0], chips.COMMON)
    assert report.verdict == verdict
    assert [frame.wire.hex() for frame in report.frames if frame.complete] == ["123456", "abcdef"]
