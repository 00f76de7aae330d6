"""Each reader of text gives the same result for a file as people really save it."""

from pathlib import Path

import pytest

from tests.support import frames_on, lengths_of, waveform_of
from ws2812_sim import Layout, read_waveforms, write_vcd
from ws2812_sim.text import read_text

ENCODINGS = ["utf-8", "utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "cp1252"]
as_saved = pytest.mark.parametrize("encoding", ENCODINGS)


def save(name, text, encoding):
    Path(name).write_bytes(text.replace("\n", "\r\n").encode(encoding))
    return Path(name)


@as_saved
@pytest.mark.parametrize("text", ["set_io dout 4\n", "// 0,4 µs für Grün\nmodule a;\nendmodule\n"])
def test_a_text_file_reads_as_it_was_typed(encoding, text):
    assert read_text(save("file", text, encoding), 2**20) == text


@as_saved
def test_a_map_and_a_dump_read_as_they_were_written(encoding):
    path = save("map.json", '{"n": "Küche", "map": [1, 0]}\n', encoding)
    assert Layout.from_wled(path).places.tolist() == [[1, 0]]
    write_vcd("a.vcd", [waveform_of(lengths_of("123456"))])
    [line] = read_waveforms(save("b.vcd", Path("a.vcd").read_text(), encoding))
    assert frames_on(line) == [bytes.fromhex("123456")]


@as_saved
@pytest.mark.parametrize("padding", range(3))
def test_a_tables_unit_is_read_wherever_its_first_block_ends(encoding, padding):
    times = waveform_of(lengths_of("123456" * 200)).edges.tolist()
    rows = [f"{ns / 1000},{n % 2},ééééé" for n, ns in enumerate([0, *times, times[-1] + 400_000])]
    rows[-1] = rows[-1].replace(",1,", ",0,")
    text = "\n".join(["#" + " " * padding, "Time [µs],dout,Note", *rows, ""])
    [line] = read_waveforms(save("a.csv", text, encoding), sample_rate=1e9)
    assert frames_on(line) == [bytes.fromhex("123456" * 200)]


@pytest.mark.parametrize("encoding", ["gbk", "shift_jis"])
@pytest.mark.parametrize("comment", ["信号", "信号 ", "信号灯 信号灯 信号灯"])
def test_a_comment_in_another_code_page_leaves_the_rest_as_it_is(encoding, comment):
    text = read_text(save("file", f"// {comment}\nIO_LOC a 4;", encoding), 2**20)
    assert text.endswith("\nIO_LOC a 4;")
