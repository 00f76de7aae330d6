"""`ws2812 emulate` as a process of its own."""

import json
import subprocess
import sys
import time
from pathlib import Path

COMMAND = [sys.executable, "-m", "ws2812_host", "emulate"]


class Emulator:
    def __init__(self, *options, record="frames.jsonl"):
        command = [*COMMAND, "--record", record, *map(str, options)]
        self.process = subprocess.Popen(command, stdout=subprocess.PIPE, text=True)
        self.port, self.record = self.process.stdout.readline().strip(), Path(record)

    def frames(self, count=0, until=lambda frames: True):
        """All so far, once there are `count` and they are as wanted, or after a minute."""
        deadline = time.monotonic() + 60
        while True:
            lines = self.record.read_text().split("\n")[:-1]
            frames = [list(map(bytes.fromhex, json.loads(line)["wire"])) for line in lines]
            if (len(frames) >= count and until(frames)) or time.monotonic() > deadline:
                return frames
            time.sleep(0.01)

    def stop(self, number):
        self.process.send_signal(number)
        status = self.process.wait(timeout=60)
        return self.process.stdout.read(), status
