import importlib
import os
import sys
import tempfile
import warnings

# Those that report memory go first: a child process is charged with what its parent has by then.
PARTS: tuple[str, ...] = ("checker", "tables", "proofs", "reading")
PARTS += ("families", "size", "lanes", "designs", "dither", "engines", "emulator", "bridge")

warnings.filterwarnings("ignore", message=".* created but never used")
if unknown := set(sys.argv[1:]) - set(PARTS):
    sys.exit(f"unknown benchmark {unknown.pop()!r}; there are {', '.join(PARTS)}")
with tempfile.TemporaryDirectory() as cache:
    os.environ["WS2812_CACHE"] = cache  # So that compile times are counted.
    for part in sys.argv[1:] or PARTS:
        module = importlib.import_module(f"bench.{part}")
        print(f"\n{module.__doc__}\n", flush=True)
        module.main()
