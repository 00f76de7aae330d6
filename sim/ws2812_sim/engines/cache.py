"""Compiled designs, kept for next time. Whatever is wrong with the cache costs only time."""

import hashlib
import os
from contextlib import suppress
from pathlib import Path

import platformdirs

from ..output import replacing


def _entry(key: str, content: bytes) -> Path:
    """An entry's name holds the digest of its content, since loading a damaged one would crash."""
    return _folder() / f"{key}-{hashlib.sha256(content).hexdigest()[:16]}.so"


def _folder() -> Path:
    chosen = os.environ.get("WS2812_CACHE") or platformdirs.user_cache_dir("amaranth-ws2812")
    return Path(chosen).absolute()


def fetch(key: str) -> Path | None:
    with suppress(OSError):
        for path in _folder().glob(f"{key}-*.so"):
            if path == _entry(key, path.read_bytes()):
                return path
    return None


def keep(key: str, library: Path) -> None:
    with suppress(OSError, ValueError):
        content = library.read_bytes()
        _folder().mkdir(parents=True, exist_ok=True)
        with replacing(_entry(key, content)) as draft:
            draft.write_bytes(content)
