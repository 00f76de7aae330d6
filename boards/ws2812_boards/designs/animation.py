"""An `Animation` makes a `Player` for a board, with its frames wherever they fit."""

import math
from bisect import bisect_left
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from fractions import Fraction
from functools import partial
from itertools import accumulate, pairwise
from typing import Self

import numpy as np
from numpy.typing import ArrayLike

from ws2812 import Chip, InputError, PixelMemory, Player, Timing
from ws2812.arguments import argument
from ws2812.colour.curve import Curve
from ws2812.shows.player import Playlist
from ws2812.timing import expect_timing

from ..catalogue.boards import Board, BoardLike, find_board
from ..families.family import Device
from .pipeline import Strips, expect_strips
from .spram import SPRAM_PIXELS, Spram

#: Where the frames start in the flash: past the largest iCE40's bitstream, on a sector's edge.
FLASH_ADDRESS = 0x22000

# The datasheets' currents, as `CurrentMeter` has them.
_IDLE_MA, _CHANNEL_MA = 1, 20


@dataclass(frozen=True)
class Animation:
    """An animation has frames to play on a board, with their colour stages worked out in advance.

    Parameters:
        frames: Each has a (red, green, blue) from 0 to 255 for every LED, lane after lane.
        seconds: How long each frame shows.
        strips: A `Strips`, which gives the lanes and the colour stages.

    Example:
        >>> blink = Animation([np.full((8, 3), 255), np.zeros((8, 3), int)], [0.1, 0.9], Strips(8))
        >>> m.submodules.blink = blink.player(timing, "icebreaker")
    """

    frames: Sequence[ArrayLike]
    seconds: Sequence[float]
    strips: Strips

    def __post_init__(self) -> None:
        check_frames(self.frames, self.strips)

    def player(self, timing: Timing, board: BoardLike | None = None) -> Player:
        """Returns a `ws2812.Player` with the frames in block RAM, or else in the board's flash.

        If they fit in neither, an `InputError` says how many frames would.
        """
        expect_timing(timing)
        if board is None:
            return self._player(timing, None, PixelMemory)
        board = find_board(board)
        memory, spare = self._frame_buffer(board)
        if player := self._in_block_ram(timing, board.device, memory, spare):
            return player
        room = max(board.flash_bytes - FLASH_ADDRESS, 0)
        if room:
            player = self._player(timing, FLASH_ADDRESS, memory)
            if (size := len(player.flash_contents)) <= room:
                return player
            where, most = "its flash", player.shown[room * len(player.shown) // size]
        else:
            where = "its block RAM, and it has no flash that they can safely go in"

            def overflows(frames: int) -> bool:
                return not self._first(frames)._in_block_ram(timing, board.device, memory, spare)

            most = bisect_left(range(1, len(self.frames)), True, key=overflows)
        raise InputError(
            f"{len(self.frames):,} frames of {self.strips.geometry} do not fit {board.name}: they "
            f"are too many for {where}. {self._advice(most)}"
        )

    def _advice(self, most: int) -> str:
        return (
            f"The first {most:,} would: give {argument('frames')} {most}"
            if most
            else "Not even one would"
        )

    def _first(self, frames: int) -> Self:
        return replace(self, frames=self.frames[:frames], seconds=self.seconds[:frames])

    def within(self, seconds: float) -> Self:
        """Returns this animation without the frames that cannot be seen in that time."""
        return self._first(_frames_within(self.seconds, seconds))

    def _player(self, timing: Timing, address: int | None, memory: type[PixelMemory]) -> Player:
        strips = self.strips.of_chip(timing.chip)
        return self._kind(
            timing,
            list(corrected(np.array(self.frames), strips, timing.chip)),
            self.seconds,
            pixels=strips.geometry.sizes,
            order=strips.geometry.orders,
            invert=strips.invert,
            flash_address=address,
            memory=memory,
        )

    @property
    def _kind(self) -> Callable[..., Player]:
        return Player

    def _in_block_ram(
        self, timing: Timing, device: Device, memory: type[PixelMemory], spare: int
    ) -> Player | None:
        if len(self.frames) * self.strips.geometry.total > max(device.memory_bits, 2**17):
            return None  # Not even with one bit for each pixel.
        player = self._player(timing, None, memory)
        blocks = sum(device.blocks_for(*shape) for shape in player.memories)
        return player if blocks <= spare else None

    def _frame_buffer(self, board: Board) -> tuple[type[PixelMemory], int]:
        """Returns the memory that several lanes go through, and how many block RAMs that leaves."""
        geometry, device = self.strips.geometry, board.device
        if geometry.lanes == 1:
            return PixelMemory, device.block_rams
        if device.has_spram and 2 * geometry.total <= SPRAM_PIXELS:
            return Spram, device.block_rams
        spare = device.block_rams - geometry.channels * device.blocks_for(8, 2 * geometry.total)
        if spare < 0:
            raise InputError(f"two frames of {geometry} do not fit the {device.name}'s memory")
        return PixelMemory, spare


@dataclass(frozen=True)
class PictureFolder(Animation):
    """This has several pictures for a `Playlist`. `clips` counts each one's frames by name."""

    clips: Mapping[str, int]

    @property
    def _kind(self) -> Callable[..., Player]:
        return partial(Playlist, clips=list(self.clips.values()))

    def _advice(self, most: int) -> str:
        name, start, _ = next(span for span in self._spans() if span[2] > most)
        before = "The pictures before it would" if start else "No picture comes before it"
        cure = f"{argument('frames')} cuts each picture short"
        return f"The list stops fitting at {name}. {before}. {cure}"

    def _first(self, frames: int) -> Self:
        kept = {
            name: min(end, frames) - start for name, start, end in self._spans() if start < frames
        }
        return replace(super()._first(frames), clips=kept)

    def within(self, seconds: float) -> Self:
        """Cuts each picture to what can be seen in that time, since any may be skipped to."""
        kept, clips = list[int](), {}
        for name, start, end in self._spans():
            clips[name] = min(_frames_within(self.seconds[start:end], seconds), end - start)
            kept += range(start, start + clips[name])
        frames, lengths = [self.frames[n] for n in kept], [self.seconds[n] for n in kept]
        return replace(self, frames=frames, seconds=lengths, clips=clips)

    def _spans(self) -> Iterator[tuple[str, int, int]]:
        bounds = pairwise(accumulate(self.clips.values(), initial=0))
        return ((name, *span) for name, span in zip(self.clips, bounds, strict=True))


def _frames_within(lengths: Sequence[float], seconds: float) -> int:
    return 2 + sum(end <= seconds for end in accumulate(lengths))


def check_frames(frames: Sequence[ArrayLike], strips: Strips) -> None:
    expect_strips(strips)
    if not len(frames):
        raise InputError("there is no frame to show")
    for number, frame in enumerate(map(np.asarray, frames)):
        if frame.shape != (strips.geometry.total, 3):
            raise InputError(
                f"frame {number} must be {strips.geometry.total} pixels of 3 channels, "
                f"not of shape {frame.shape}"
            )
        is_whole = frame.dtype.kind in "iu"
        if not is_whole or not 0 <= frame.min() <= frame.max() <= 255:
            found = f"{frame.min()} to {frame.max()}" if is_whole else frame.dtype
            raise InputError(f"frame {number} must have integers from 0 to 255, not {found}")


def corrected(frames: np.ndarray, strips: Strips, chip: Chip) -> np.ndarray:
    """Returns what the colour stages would make of these frames."""
    if strips.dither:
        raise InputError("a picture's colours are worked out in advance, so it cannot be dithered")
    # A frame buffer keeps 8 bits, and widens them itself.
    bits = chip.channel_bits if strips.geometry.lanes == 1 else 8
    level = 255 if strips.brightness is None else strips.brightness
    curve = Curve(1 if strips.gamma is None else strips.gamma, level, bits)
    light = np.array(curve.table, np.int64)[frames]
    if strips.geometry.white:
        white = light.min(axis=-1, keepdims=True) * strips.white
        light = np.concatenate([light - white, white], axis=-1)
    if strips.max_current is not None:
        idle = _IDLE_MA * strips.geometry.total
        if strips.max_current < idle:
            raise InputError(
                f"a budget of {float(strips.max_current):g} mA is below the {idle} mA that "
                f"{strips.geometry.total} LEDs draw when dark"
            )
        allowed = math.floor((Fraction(strips.max_current) - idle) * curve.full / _CHANNEL_MA)
        totals = np.maximum(light.sum(axis=(1, 2), keepdims=True), 1)
        light = light * np.minimum(totals, min(allowed, 2**40)) // totals
    return light
