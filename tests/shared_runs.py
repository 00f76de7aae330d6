"""Lets tests share the runs of pip's FPGA tools, which give the same files for the same files."""

import hashlib
import os
import pickle
import sys

from tests.loaded_yosys import run_loaded_yosys
from ws2812_sim.tools import command_for


class SharedRuns:
    """Stands in for `run_program`. What it keeps in `store` lasts for one run of the tests."""

    def __init__(self, store, run_program):
        self._store, self._run_program = store, run_program
        store.mkdir(exist_ok=True)

    def __call__(self, name, command, folder, seconds=0, output=None):
        is_ours = command[0] == sys.executable or name == "icebox_vlog"
        if not is_ours or not folder.name.startswith("ws2812-"):
            return self._run_program(name, command, folder, seconds, output)
        before = _files_in(folder)
        key = hashlib.sha256(repr((list(command), sorted(before.items()))).encode())
        kept = self._store / key.hexdigest()
        if kept.exists():
            log, written = pickle.loads(kept.read_bytes())
            for path, content in written.items():
                (folder / path).parent.mkdir(parents=True, exist_ok=True)
                (folder / path).write_bytes(content)
            return log
        log = self._run(name, command, folder, seconds)
        written = {path: new for path, new in _files_in(folder).items() if new != before.get(path)}
        draft = kept.with_suffix(f".{os.getpid()}")
        draft.write_bytes(pickle.dumps((log, written)))
        draft.replace(kept)
        return log

    def _run(self, name, command, folder, seconds):
        """A run that has a time limit, or that fails, is a real process, as it is for users."""
        if name == "yosys" and not seconds:
            arguments = command[len(command_for("yosys", own=False)) :]
            if (log := run_loaded_yosys(arguments, folder)) is not None:
                return log
        return self._run_program(name, command, folder, seconds)


def _files_in(folder):
    paths = (path for path in folder.rglob("*") if path.is_file())
    return {str(path.relative_to(folder)): path.read_bytes() for path in paths}
