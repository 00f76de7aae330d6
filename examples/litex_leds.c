/* Lights the ring, and once its interrupt says that it has latched, the bar. */
#include <generated/mem.h>
#include <generated/soc.h>
#include <generated/ws2812_bar.h>
#include <generated/ws2812_ring.h>

/* PicoRV32's instruction waitirq, which gives the interrupts that are pending. */
static inline __attribute__((always_inline)) uint32_t wait_for_interrupts(void) {
    uint32_t pending;
    __asm__ volatile(".insn r 0x0b, 4, 4, %0, x0, x0" : "=r"(pending));
    return pending;
}

void _start(void) {
    ring_t *ring = (ring_t *)RING_BASE;
    bar_t *bar = (bar_t *)BAR_BASE;

    ring->irq_enable = RING_IRQ_DONE;
    ring->pixel[0][0] = 0x102030;
    ring->pixel[0][1] = 0xa5ff01;
    ring->control = RING_CONTROL_SHOW;

    if (wait_for_interrupts() == 1u << RING_INTERRUPT) {
        bar->pixel[0][BAR_PIXELS - 1] = 0x44112233;
        bar->control = BAR_CONTROL_SHOW;
    }
    for (;;) {}
}
