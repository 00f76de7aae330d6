"""The cache of compiled designs."""

import os
from pathlib import Path

from ws2812_sim.engines import cache


def test_the_entries_that_were_used_longest_ago_go_and_other_files_stay(monkeypatch):
    monkeypatch.setenv("WS2812_CACHE", "cache")
    monkeypatch.setattr(cache, "MAX_BYTES", 250)
    Path("design.so").write_bytes(bytes(100))
    first, second, third = (letter * 32 for letter in "abc")
    for age, key in enumerate([first, second]):
        cache.keep(key, Path("design.so"))
        os.utime(cache.fetch(key), (age, age))
    Path("cache/mine.so").write_bytes(bytes(1000))

    assert cache.fetch(first)
    cache.keep(third, Path("design.so"))
    assert [bool(cache.fetch(key)) for key in (first, second, third)] == [True, False, True]
    assert Path("cache/mine.so").exists()
