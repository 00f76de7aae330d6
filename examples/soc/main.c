/* Shows three frames, with a dot that moves on and gets dimmer. */
#include "ws2812.h"

#define LEDS ((ws2812_t *)0x10000000)

__asm__(".section .start, \"ax\"\n li sp, 1024\n j main\n .text");

int main(void) {
    for (uint32_t frame = 0; frame < 3; frame++) {
        while (LEDS->status & WS2812_STATUS_PENDING) {}
        for (uint32_t n = 0; n < WS2812_PIXELS; n++)
            LEDS->pixel[0][n] = n == frame ? 0xff8000 : 0x000010;
        LEDS->brightness = 255 >> frame;
        LEDS->control = WS2812_CONTROL_SHOW;
    }
    for (;;) {}
}
