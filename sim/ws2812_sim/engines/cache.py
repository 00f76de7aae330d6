"""Compiled designs are kept here for next time. A damaged cache costs only time."""

import hashlib
import os
from contextlib import suppress
from pathlib import Path

import platformdirs

from ws2812 import InputError

from ..output import replacing

MAX_BYTES = 100 * 10**6


def _entry(key: str, content: bytes) -> Path:
    """Returns an entry's path. It has the content's digest, since a damaged library crashes."""
    return _folder() / f"{key}-{hashlib.sha256(content).hexdigest()[:16]}.so"


def _folder() -> Path:
    chosen = os.environ.get("WS2812_CACHE") or platformdirs.user_cache_dir("amaranth-ws2812")
    return Path(chosen).absolute()


def fetch(key: str) -> Path | None:
    """Returns the entry for `key`, if there is one, and marks it as the latest to be used."""
    with suppress(OSError):
        for path in _folder().glob(f"{key}-*.so"):
            if path == _entry(key, path.read_bytes()):
                with suppress(OSError):
                    os.utime(path)
                return path
    return None


def keep(key: str, library: Path) -> None:
    with suppress(OSError, InputError):
        content = library.read_bytes()
        _folder().mkdir(parents=True, exist_ok=True)
        with replacing(_entry(key, content)) as draft:
            draft.write_bytes(content)
        _drop_oldest()


def _drop_oldest() -> None:
    """Keeps the cache within `MAX_BYTES`. A run that loses its entry only compiles again."""
    entries = []
    for path in _folder().glob(f"{'[0-9a-f]' * 32}-{'[0-9a-f]' * 16}.so"):
        with suppress(OSError):
            facts = path.stat()
            entries.append((facts.st_mtime, facts.st_size, path))
    total = 0
    for _, size, path in sorted(entries, reverse=True):
        total += size
        if total > MAX_BYTES:
            with suppress(OSError):
                path.unlink()
