"""An earlier home of `ws2812_proof`, which programs may still import from."""
