"""From datagrams to frames, with no socket and a clock of the test's own."""

import tracemalloc
from itertools import chain, zip_longest

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from tests.host.bridge.senders import (
    DDP_SENDERS,
    E131_SENDERS,
    by_ddp,
    by_e131,
    ddp,
    e131,
    e131_sync,
)
from tests.support import random_pixels
from ws2812_host.bridge.receiver import NetworkReceiver, Patch

FRAMES = [frame.tobytes() for frame in random_pixels(5, 1100)]


class Listener:
    def __init__(self, size=3300, **patch):
        self.frames, self.said, self.now = [], [], 0.0
        self.receiver = NetworkReceiver(Patch(size, **patch), self.frames.append, self.said.append)

    def hear(self, *datagrams, gap=0.0001, host="127.0.0.1", port=1):
        for datagram in datagrams:
            is_e131 = datagram.startswith(b"\0\x10")
            (self.receiver.e131 if is_e131 else self.receiver.ddp)(datagram, host, self.now, port)
            self.wait(gap)
        return self

    def wait(self, seconds):
        self.now += seconds
        self.receiver.wake(self.now)
        return self

    def play(self, sender, frames=FRAMES, **pace):
        for number, frame in enumerate(frames):
            self.hear(*sender(frame, number), **pace).wait(0.02)
        return self


def test_the_literal_packet_is_two_pixels_and_a_timecode_moves_them():
    plain = bytes.fromhex("41 01 0b 01 00000000 0006 ff0000 010203")
    timed = bytes.fromhex("51 01 0b ff 00000000 0006 aabbccdd 040506 070809")
    assert [one.hex() for one in Listener(6).hear(plain, timed).frames] == [
        "ff0000010203",
        "040506070809",
    ]


@pytest.mark.parametrize("name", DDP_SENDERS)
def test_each_ddp_senders_frames_come_out_whole_with_no_hint(name):
    listener = Listener().play(DDP_SENDERS[name])
    # Its habit shows only in its second packet.
    assert listener.frames[name == "OpenRGB" :] == FRAMES
    assert listener.said == []


@pytest.mark.parametrize(
    ("channels", "name"),
    [(size, name) for size, senders in E131_SENDERS.items() for name in senders],
)
def test_each_e131_senders_frames_come_out_whole_with_no_hint(channels, name):
    listener = Listener(channels=channels).play(E131_SENDERS[channels][name])
    assert listener.frames == FRAMES
    assert listener.said == []


def test_an_offset_counts_from_the_shows_first_channel():
    assert Listener(offset=9000).play(by_ddp(0, per_packet=True, first=9000)).frames == FRAMES
    assert Listener(900, offset=600).play(by_e131(510)).frames == [one[600:1500] for one in FRAMES]


def test_packets_that_are_left_out_keep_their_pixels():
    listener = Listener(9).hear(ddp(b"123456789", push=True), ddp(b"abc", 3, push=True))
    listener.hear(ddp(b"xyz"), ddp(b"!!!", 6, push=True))
    assert listener.frames == [b"123456789", b"123abc789", b"xyzabc!!!"]


def test_white_is_added_to_the_colours():
    assert Listener(3).hear(ddp(bytes([1, 2, 250, 10]), form=0x1B)).frames == [bytes([11, 12, 255])]


@pytest.mark.parametrize(
    "sender", [DDP_SENDERS["xLights with sync"], E131_SENDERS[510]["xLights with sync"]]
)
def test_a_marked_frame_waits_for_its_mark_and_half_of_one_is_never_shown(sender):
    listener = Listener().hear(*sender(FRAMES[0], 0))
    *data, mark = sender(FRAMES[1], 1)
    assert listener.hear(*data, gap=0.3).frames == FRAMES[:1]
    assert listener.hear(mark).frames == FRAMES[:2]
    listener.hear(*sender(FRAMES[2], 2)[:-1], *sender(FRAMES[3], 3))  # A mark is lost.
    listener.hear(*sender(FRAMES[4], 4)[:2]).wait(3)
    assert listener.frames == [*FRAMES[:2], FRAMES[3]]
    assert "has gone" in listener.said[0]


@pytest.mark.parametrize("pushes", ["all", "never"])
def test_a_sender_of_short_unmarked_frames_ends_on_its_last_and_gets_one_hint(pushes):
    listener = Listener(6000).play(by_ddp(1, per_packet=False, pushes=pushes)).wait(0.05)
    assert [frame[:3300] for frame in listener.frames[-5:]] == FRAMES
    assert ["end after 1,100 pixels" in text for text in listener.said] == [True]


def test_a_sender_that_stops_marking_is_followed():
    listener = Listener().play(by_ddp(0, per_packet=True), FRAMES[:1])
    assert listener.play(by_ddp(0, per_packet=True, pushes="never")).frames[-1] == FRAMES[-1]


def test_a_still_picture_is_sent_again_while_its_sender_lives():
    listener = Listener(3).hear(ddp(b"abc", push=True), *[ddp(b"", push=True)] * 100, gap=0.1)
    assert set(listener.frames) == {b"abc"}
    assert 9 <= len(listener.frames) <= 11


def test_stale_preview_and_outranked_levels_are_dropped():
    other = bytes(16)
    listener = Listener(1).hear(
        e131(b"a", sequence=250),
        e131(b"-", sequence=250),
        e131(b"-", sequence=231),
        e131(b"b", sequence=3),
        e131(b"-", sequence=4, options=0x80),
        e131(b"c", cid=other, priority=101),
        e131(b"-", sequence=5),
        e131(b"-", cid=other, priority=101, sequence=1, options=0x40),
        e131(b"d", sequence=6),
        e131(b"e", cid=other, priority=101),
    )
    assert b"".join(listener.wait(2.5).hear(e131(b"f", sequence=7)).frames) == b"abcdef"
    assert listener.receiver.dropped == {"out of order": 2, "no pixels": 1, "lower priority": 1}


@pytest.mark.parametrize(
    ("patch", "sender", "hint"),
    [
        ({"universe": 20}, by_e131(510), "Universe 1 arrived, but the boards take 20 to 26"),
        ({}, by_e131(512), "Try --channels 512"),
        ({"channels": 512}, by_e131(510), "Try --channels 510"),
        ({}, by_ddp(0, per_packet=True, first=9000), "--offset"),
    ],
)
def test_a_wrong_setting_gets_one_hint(patch, sender, hint):
    assert [hint in text for text in Listener(**patch).play(sender).said] == [True]


@pytest.mark.parametrize(
    ("datagram", "reason"),
    [
        (b"", "too short"),
        (ddp(b"abc")[:-1], "shorter than it says"),
        (e131(b"abc")[:-1], "shorter than it says"),
        (e131(bytes(513)), "impossible number of channels"),
        (ddp(b"abc", 2**32 - 1), "outside the frame"),
        (ddp(b"abcdef", form=0x0C), "not 8-bit RGB or RGBW"),
        (b"\x42" + ddp(b"abc")[1:], "no pixels"),
        (b"Art-Net\0" + bytes(20), "no pixels"),
        (e131_sync(9), "another sender's sync"),
    ],
    ids=range(9),
)
def test_a_useless_datagram_is_counted_and_dropped(datagram, reason):
    listener = Listener().hear(datagram).wait(3)
    assert (listener.receiver.dropped, listener.frames) == ({reason: 1}, [])


def test_an_oversized_datagram_is_clipped():
    assert Listener(3).hear(ddp(b"abc" * 21000, push=True)).frames == [b"abc"]


SEEDS = [
    ddp(b"abcdefgh", 3, push=True),
    ddp(b"abcdefgh", form=0x1B),
    e131(b"abcdef", sync=7),
    e131_sync(7),
]
EDITS = st.lists(st.tuples(st.integers(0, 131), st.integers(0, 255)), max_size=4)


@settings(max_examples=400)
@given(st.lists(st.tuples(st.sampled_from(SEEDS), EDITS, st.integers(0, 200)), max_size=12))
def test_no_datagram_breaks_either_parser_or_changes_the_frames_size(datagrams):
    listener = Listener(9)
    for seed, edits, length in datagrams:
        damaged = bytearray(seed)
        for place, value in edits:
            damaged[place % len(damaged)] = value
        for parser in (listener.receiver.ddp, listener.receiver.e131):
            parser(bytes(damaged[:length]), "127.0.0.1", listener.now)
    listener.wait(3)
    assert {len(frame) for frame in listener.frames} <= {9}
    assert len(listener.said) <= 5


def test_ever_new_senders_and_universes_take_no_more_memory_and_few_words():
    said = []
    receiver = NetworkReceiver(Patch(3300), lambda frame: None, said.append)
    tracemalloc.start()
    for n in range(5000):
        receiver.e131(e131(b"abc", 1 + n % 900, cid=n.to_bytes(16), sync=n), f"host {n}", 0)
        receiver.ddp(ddp(b"abc", n * 777), f"host {n}", 0)
    held = tracemalloc.get_traced_memory()[0]
    tracemalloc.stop()
    assert held < 50_000
    assert len(said) <= 4


@pytest.mark.parametrize("size", [900, 3300])
def test_universes_sent_last_to_first_make_whole_frames(size):
    frames = [frame[:size] for frame in FRAMES]
    listener = Listener(size).play(lambda *frame: list(by_e131(510)(*frame))[::-1], frames)
    assert listener.frames == frames
    assert listener.said == []


OTHER_FRAMES = [frame.tobytes() for frame in random_pixels(5, 1100, seed=1)]
BY_DDP, OTHER_SOURCE = by_ddp(0, per_packet=True), by_e131(510, cid=bytes(16))


@pytest.mark.parametrize(
    ("first", "second", "address"),
    [
        (BY_DDP, BY_DDP, {"host": "127.0.0.2"}),
        (BY_DDP, BY_DDP, {"port": 2}),
        (by_e131(510), OTHER_SOURCE, {}),
        (by_e131(510), BY_DDP, {}),
        (BY_DDP, OTHER_SOURCE, {"host": "127.0.0.2"}),
    ],
    ids=["two hosts", "two programs", "two sources", "DDP later", "E1.31 later"],
)
def test_of_two_senders_the_first_is_shown_until_it_falls_silent(first, second, address):
    listener = Listener()
    for number, frames in enumerate(zip(FRAMES, OTHER_FRAMES, strict=True)):
        for ours, theirs in zip_longest(first(frames[0], number), second(frames[1], number)):
            listener.hear(*filter(None, [ours])).hear(*filter(None, [theirs]), **address)
        listener.wait(0.02)
    assert listener.frames == FRAMES
    assert ["until the first falls silent" in text for text in listener.said] == [True]
    listener.wait(2.5).play(second, OTHER_FRAMES, **address)
    assert listener.frames[-4:] == OTHER_FRAMES[1:]


def test_two_sources_that_each_get_some_universes_first_do_not_stay_mixed():
    listener = Listener()
    for number, (ours, theirs) in enumerate(zip(FRAMES, OTHER_FRAMES, strict=True)):
        rising, falling = by_e131(510)(ours, number), OTHER_SOURCE(theirs, number)[::-1]
        listener.hear(*chain(*zip(rising, falling, strict=True))).wait(0.02)
    assert listener.frames[-4:] == FRAMES[1:]


def test_a_waiting_sender_is_not_let_in_halfway_through_a_frame():
    listener = Listener().play(BY_DDP, FRAMES[:1]).wait(2.4)
    listener.play(BY_DDP, OTHER_FRAMES[:2], gap=0.05, host="127.0.0.2")
    assert listener.frames == [FRAMES[0], OTHER_FRAMES[1]]


def test_a_program_that_is_started_again_need_not_wait_and_a_slow_rival_does_not_come_back():
    listener = Listener(3)
    for port, data in ((1, b"one"), (2, b"two"), (1, b"one"), (2, b"two")):
        listener.hear(ddp(data, push=True), port=port, gap=0.5)
    assert listener.frames == [b"one", b"two", b"two"]


def test_a_script_that_opens_a_socket_for_each_frame_is_one_sender():
    listener = Listener()
    for number, frame in enumerate(FRAMES):
        listener.hear(*BY_DDP(frame, number), port=number).wait(0.02)
    assert listener.frames == [FRAMES[0], *FRAMES[2:]]


NUMBERING_SENDERS = DDP_SENDERS | {
    "xLights with sync": by_ddp(0, per_packet=False, pushes="apart", pushed=lambda n: 1 + n)
}


@pytest.mark.parametrize("name", NUMBERING_SENDERS)
@pytest.mark.parametrize("delay", [0, 1, 2])
def test_ddp_packets_that_all_arrive_twice_change_no_frame(name, delay):
    """Each copy comes so many packets late, and so may be among those of the next frame."""
    send, listener = NUMBERING_SENDERS[name], Listener()
    listener.play(send, FRAMES[:1]).frames.clear()
    packets = [packet for number in range(1, 5) for packet in send(FRAMES[number], number)]
    for number, packet in enumerate(packets):
        listener.hear(packet, *packets[max(number - delay, 0) :][: number >= delay])
    assert listener.frames == FRAMES[1:]


def test_an_unnumbered_packet_that_comes_twice_tears_no_frame_and_equal_parts_are_no_repeats():
    start, end = ddp(b"abc", sequence=0), ddp(b"def", 3, sequence=0)
    listener = Listener(6).hear(start, start, end, ddp(b"xyz", sequence=0), end)
    assert listener.frames == [b"abcdef", b"xyzdef"]


@pytest.mark.parametrize("counts", [True, False])
def test_a_sync_that_arrives_again_inside_the_next_frame_shows_no_half(counts):
    listener = Listener()
    for number, frame in enumerate(FRAMES):
        packets = by_e131(510, sync=64)(frame, number)
        late = [e131_sync(64, sequence=(number - 1) * counts)] if number else []
        listener.hear(*packets[:3], *late, *packets[3:], e131_sync(64, sequence=number * counts))
    assert listener.frames == FRAMES


@pytest.mark.parametrize(("options", "shown"), [(0x00, FRAMES[0]), (0x20, FRAMES[4])])
def test_the_sender_says_whether_to_go_on_when_its_syncs_stop(options, shown):
    listener = Listener().hear(*by_e131(510, sync=64, sends_sync=True)(FRAMES[0], 0))
    for number in range(1, 100):
        listener.hear(*by_e131(510, sync=64, options=options)(FRAMES[number % 5], number))
        listener.wait(0.03)
    assert listener.frames[-1] == shown
    assert len(listener.frames) >= 3  # The boards are kept from blanking.
    assert listener.hear(e131_sync(64, sequence=1)).frames[-1] == FRAMES[4]


BLUE = [bytes([0, 0, level]) * 1100 for level in range(1, 6)]


@pytest.mark.parametrize(
    ("sender", "frames"),
    [
        (by_e131(512), FRAMES),
        (by_e131(512, padded=True), FRAMES),
        (by_e131(512), BLUE),
        (lambda *frame: by_e131(512)(*frame)[::-1], FRAMES),
        (by_e131(510, padded=True), FRAMES),
        (by_e131(510), BLUE),
    ],
    ids=["512", "512 padded", "512 blue", "512 backwards", "510 padded", "510 blue"],
)
def test_with_no_channels_given_a_sender_may_use_510_or_512(sender, frames):
    assert Listener(may_fill=True).play(sender, frames).frames == frames


def test_a_sender_that_takes_over_is_named():
    receiver = Listener(900).receiver
    for source, host in enumerate(("127.0.0.1", "127.0.0.2")):
        for universe in (1, 2):
            receiver.e131(
                e131(bytes(510), universe, cid=bytes([source] * 16), priority=99 + source), host, 0
            )
        assert receiver.sender == f"E1.31 from {host}"


@pytest.mark.parametrize(
    ("size", "offset", "universes"), [(510, 0, [1]), (511, 0, [1, 2]), (510, 510, [2])]
)
def test_just_the_universes_that_hold_the_frame_are_taken(size, offset, universes):
    assert list(Patch(size, offset).universes) == universes


def test_the_hint_on_the_offset_names_the_bytes_as_the_sender_counts_them():
    [hint] = Listener(6, offset=30).hear(ddp(b"abcdef", 9000, push=True)).said
    assert "bytes 9,000 to 9,005" in hint
