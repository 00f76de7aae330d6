"""Datagrams as show software sends them. Each sender turns a frame and its number into a list."""

import struct

CID = bytes(range(16))


def ddp(data, offset=0, *, push=False, form=0x0B, sequence=1):
    return struct.pack(">BBBBIH", 0x40 | push, sequence, form, 1, offset, len(data)) + data


def e131(data, universe=1, *, sequence=0, sync=0, priority=100, options=0, cid=CID):
    root = (
        bytes.fromhex("00100000")
        + b"ASC-E1.17\0\0\0"
        + struct.pack(">HI", 0x7000 + 110 + len(data), 4)
    )
    framing = struct.pack(
        ">HI64sBHBBH",
        0x7000 + 88 + len(data),
        2,
        b"test",
        priority,
        sync,
        sequence,
        options,
        universe,
    )
    levels = struct.pack(">HBBHHHB", 0x7000 + 11 + len(data), 2, 0xA1, 0, 1, len(data) + 1, 0)
    return root + cid + framing + levels + data


def e131_sync(universe, cid=CID, *, sequence=0):
    root = bytes.fromhex("00100000") + b"ASC-E1.17\0\0\0" + bytes.fromhex("7021 00000008")
    return root + cid + struct.pack(">HIBHH", 0x700B, 1, sequence, universe, 0)


def pieces(frame, size):
    return [(start, frame[start : start + size]) for start in range(0, len(frame), size)]


def by_ddp(form, *, per_packet, first=0, pushes="last", white=False, pushed=lambda number: 0):
    """`pushed` gives the sequence number of a push that is `apart`."""

    def send(frame, number):
        if white:
            frame = b"".join(pixel + b"\0" for _, pixel in pieces(frame, 3))
        parts = pieces(frame, 1440)
        return [
            ddp(
                data,
                first + start,
                form=form,
                push=pushes == "all" or (pushes == "last" and n == len(parts) - 1),
                sequence=1 + (number * len(parts) + n if per_packet else number) % 15,
            )
            for n, (start, data) in enumerate(parts)
        ] + [ddp(b"", form=form, push=True, sequence=pushed(number))] * (pushes == "apart")

    return send


def by_e131(channels, *, padded=False, sync=0, sends_sync=False, **fields):
    def send(frame, number):
        return [
            e131(data.ljust(512 * padded, b"\0"), n, sequence=number % 256, sync=sync, **fields)
            for n, (_, data) in enumerate(pieces(frame, channels), 1)
        ] + [e131_sync(sync, sequence=number % 256)] * sends_sync

    return send


DDP_SENDERS = {
    "xLights": by_ddp(0x00, per_packet=True),
    "xLights with sync": by_ddp(0x00, per_packet=True, pushes="apart"),
    "FPP": by_ddp(0x00, per_packet=True),
    "LedFx and HyperHDR": by_ddp(0x0B, per_packet=False),
    "HyperHDR, RGBW": by_ddp(0x1B, per_packet=False, white=True),
    "Hyperion": by_ddp(0x8B, per_packet=True),
    "Hyperion, RGBW": by_ddp(0x9B, per_packet=True, white=True),
    "OpenRGB": by_ddp(0x01, per_packet=False, pushes="all"),
    "one that never pushes": by_ddp(0x0B, per_packet=True, pushes="never"),
}
E131_SENDERS = {
    510: {
        "xLights": by_e131(510),
        "xLights with sync": by_e131(510, sync=64, sends_sync=True),
        "LedFx": by_e131(510, padded=True, sync=63999),
    },
    512: {"Hyperion, HyperHDR and OpenRGB": by_e131(512)},
}
