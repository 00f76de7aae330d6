"""This decides what datagrams mean for the frame: whose they are, and where they go."""

from collections import Counter
from collections.abc import Callable
from dataclasses import dataclass

from .frames import SENDER_TIMEOUT, Assembler
from .packets import MAX_CHANNELS, DmxLevels, DroppedPacket, Sync, parse_ddp, parse_e131
from .senders import Arbiter, DdpRepeats, RivalPacket, SyncRepeats, Universes

# Frames to see before saying that they are too short.
_FRAMES_TO_JUDGE = 2


@dataclass(frozen=True)
class Patch:
    """A patch says that the frame is `size` bytes of the sender's stream, from `offset`.

    For E1.31, that stream is `channels` of each universe, from `universe` on. With `may_fill`, a
    sender that is seen to use all 512 channels gets those instead.
    """

    size: int
    offset: int = 0
    universe: int = 1
    channels: int = 510
    pixel_bytes: int = 3
    may_fill: bool = False

    @property
    def universes(self) -> range:
        sizes = (self.channels, MAX_CHANNELS if self.may_fill else self.channels)
        first, last = self.offset // max(sizes), (self.offset + self.size - 1) // min(sizes)
        return range(self.universe + first, self.universe + last + 1)


class NetworkReceiver:
    """Calls `publish` with each frame, and `tell` with news. Its memory does not grow."""

    def __init__(
        self, patch: Patch, publish: Callable[[bytes], None], tell: Callable[[str], None]
    ) -> None:
        self.frames = self.packets = self.sync_universe = 0
        self.dropped: Counter[str] = Counter()
        self.sender: str | None = None
        self._patch, self._universes = patch, patch.universes
        self._publish, self._tell = publish, tell
        self._assembler = Assembler(patch.size, self._count_and_publish)
        self._arbiter, self._owners = Arbiter(), Universes()
        self._hinted: set[str] = set()
        self._heard_at, self._short_frames = 0.0, 0
        self._forget_the_sender()

    def _forget_the_sender(self) -> None:
        self._identity: bytes | str | None = None
        self.sender, self.sync_universe = None, 0
        self._pushed_up_to: int | None = None
        self._pushes_every_packet = False
        self._ddp_repeats, self._sync_repeats = DdpRepeats(), SyncRepeats()
        self._channels = self._patch.channels
        #: The latest levels of each universe, while they may yet have to be placed again.
        self._latest: dict[int, bytes] = {}

    def ddp(self, datagram: bytes, host: str, now: float, port: int = 0) -> None:
        self.packets += 1
        try:
            packet = parse_ddp(datagram, self._patch.offset, self._patch.pixel_bytes)
            self._arbiter.admit((host, port), host, packet.start, now)
        except DroppedPacket as reason:
            self._drop(reason, host)
            return
        self._hear(host, "DDP", host, now)
        # A push with no data may look the same in every frame. It does harm only inside one.
        is_repeat = self._ddp_repeats.is_repeat(datagram, packet.sequence, now)
        if is_repeat and (packet.data or self._assembler.is_inside_a_frame):
            return
        if packet.data:
            self._follow_pushes(packet.start, len(packet.data), packet.push, now)
            self._write(packet.start, packet.data, now)
        if packet.push and not (self._pushes_every_packet and packet.data):
            self._assembler.mark(now)

    def _drop(self, reason: DroppedPacket, host: str) -> None:
        self.dropped[str(reason)] += 1
        if isinstance(reason, RivalPacket):
            self._hint(
                "rivals",
                f"A second sender, on {host}, is ignored until the first falls silent. Stop one, "
                f"or in E1.31 give one a higher priority.",
            )

    def _follow_pushes(self, start: int, length: int, push: bool, now: float) -> None:
        """A push that the very next byte follows was not the end of a frame."""
        if push and start == self._pushed_up_to and not self._pushes_every_packet:
            self._pushes_every_packet = True
            self._assembler.expect_marks(False, now)
        elif not push and self._pushes_every_packet:
            self._pushes_every_packet = False
            self._assembler.expect_marks(True, now)
        self._pushed_up_to = start + length if push else None

    def e131(self, datagram: bytes, host: str, now: float, port: int = 0) -> None:
        """A source has an identity of its own, so its `port` does not matter."""
        self.packets += 1
        try:
            packet = parse_e131(datagram)
            if isinstance(packet, Sync):
                self._sync(packet, now)
                return
            self._require_our_universe(packet.universe)
            self._arbiter.admit("E1.31", host, packet.universe, now)
            self._owners.admit(packet, now)
            if not packet.terminated:
                self._levels(packet, host, now)
        except DroppedPacket as reason:
            self._drop(reason, host)

    def _sync(self, packet: Sync, now: float) -> None:
        if (packet.source, packet.universe) != (self._identity, self.sync_universe or None):
            raise DroppedPacket("another sender's sync")
        self._heard_at, is_inside = now, self._assembler.is_inside_a_frame
        if not self._sync_repeats.is_repeat(packet.sequence, is_inside_a_frame=is_inside):
            self._assembler.mark(now)

    def _require_our_universe(self, universe: int) -> None:
        if universe not in (ours := self._universes):
            self._hint(
                "universe",
                f"Universe {universe} arrived, but the boards take {ours[0]} to {ours[-1]}. "
                f"Check --universe, --channels and --pixels.",
            )
            raise DroppedPacket("another universe")

    def _levels(self, packet: DmxLevels, host: str, now: float) -> None:
        # Senders may each have some of the universes, and still make one frame together.
        is_another = self._identity != packet.source
        if is_another and self._owners.has_others_from(self._identity, packet.universe):
            self._identity = packet.source
        self._hear(packet.source, "E1.31", host, now)
        if packet.universe == self._universes[0]:
            self.sender = f"E1.31 from {host}"
        if self._patch.may_fill and self._channels < MAX_CHANNELS:
            self._learn_channels(packet.universe, packet.data, now)
        if self.sync_universe and not packet.sync_universe:
            self._assembler.expect_marks(False, now)
        self.sync_universe = packet.sync_universe
        self._assembler.must_be_marked = not packet.may_skip_sync
        self._place(packet.universe, packet.data, now)
        if self._assembler.has_lost_its_marks:
            self._hint(
                "sync",
                f"The syncs on universe {self.sync_universe} have stopped, and the sender asks "
                f"that its last frame stays until they come again.",
            )

    def _learn_channels(self, universe: int, data: bytes, now: float) -> None:
        """A universe of 512 channels may be 510 and padding, which is zeros in every universe."""
        latest = self._latest
        latest.pop(universe, None)
        is_full = len(data) == MAX_CHANNELS
        neighbour = latest.get(universe + 1 if is_full else universe - 1)
        is_unpadded = neighbour is not None and is_full != (len(neighbour) == MAX_CHANNELS)
        if not (is_full and any(data[self._channels :])) and not is_unpadded:
            latest[universe] = data
            return
        self._channels = MAX_CHANNELS
        self._hint("filled", "The sender fills all 512 channels of a universe, so all are taken.")
        self._assembler.start_again()
        # Those of this frame have been put in the wrong places.
        is_rising = next(reversed(latest), universe) < universe
        for earlier in latest:
            if (earlier < universe) == is_rising:
                self._place(earlier, latest[earlier], now)

    def _place(self, universe: int, data: bytes, now: float) -> None:
        patch, channels = self._patch, self._channels
        start = (universe - patch.universe) * channels - patch.offset
        is_short = len(data) < channels and start + channels < patch.size
        if is_short or any(data[channels:]):
            advice = f" Try --channels {len(data)}." * (len(data) >= MAX_CHANNELS - 2)
            self._hint(
                "channels",
                f"Universe {universe} has {len(data)} channels, and {channels} are taken from "
                f"each.{advice}",
            )
        # A sender may pad its last universe.
        self._write(start, data[:channels], now, may_overhang=True)

    def _write(self, start: int, data: bytes, now: float, *, may_overhang: bool = False) -> None:
        size, end = self._patch.size, start + len(data)
        if end > size and not may_overhang:
            self._hint(
                "offset",
                f"Data arrived for bytes {start + self._patch.offset:,} to "
                f"{end + self._patch.offset - 1:,}, past the boards' {self._pixels(size)} pixels. "
                f"Check --pixels, --lanes and --input-order, and --offset if the show's channels "
                f"start elsewhere.",
            )
        if start >= size or end <= 0 or not data:
            self.dropped["outside the frame"] += 1
        else:
            self._assembler.write(max(start, 0), data[max(-start, 0) : size - start], now)

    def wake_time(self) -> float | None:
        """Returns when `wake` is next needed."""
        gone = self._heard_at + SENDER_TIMEOUT if self.sender else None
        return self._assembler.wake_time() or gone

    def wake(self, now: float) -> None:
        self._assembler.wake(now)
        if self.sender and now - self._heard_at >= SENDER_TIMEOUT:
            self._tell(
                f"{self.sender} has gone. The boards keep its last frame until they blank, "
                f"which is after 15 s unless they were built with another --blank-after."
            )
            self.finish(now)

    def finish(self, now: float) -> None:
        self._assembler.sender_left(now)
        self._forget_the_sender()

    def _hear(self, identity: bytes | str, protocol: str, host: str, now: float) -> None:
        if identity != self._identity:
            self.finish(now)
            self._identity, self.sender = identity, f"{protocol} from {host}"
        self._heard_at = now

    def _count_and_publish(self, frame: bytes) -> None:
        self.frames += 1
        reached, size = self._assembler.reached, self._patch.size
        # A sender that pushes on every packet looks like this too, but only in its first frame.
        self._short_frames = self._short_frames + 1 if reached < size else 0
        if self._short_frames >= _FRAMES_TO_JUDGE and not self._hinted:
            self._hint(
                "length",
                f"The sender's frames end after {self._pixels(reached)} pixels, and the boards "
                f"have {self._pixels(size)}. Check its number of LEDs, and --offset.",
            )
        self._publish(frame)

    def _pixels(self, size: int) -> str:
        return f"{size // self._patch.pixel_bytes:,}"

    def _hint(self, kind: str, text: str) -> None:
        if kind not in self._hinted:
            self._hinted.add(kind)
            self._tell(f"Hint: {text}")
