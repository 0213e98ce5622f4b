/* The vector table, and the way from reset to main. */
#include <string.h>

#include "kf_stm32f4.h"

#define EXCEPTIONS 15 /* after the stack pointer, and before interrupt 0 */

/* From kf_stm32f4.ld. */
extern char kf_stack_top[], kf_data_image[], kf_data_start[], kf_data_end[];
extern char kf_bss_start[], kf_bss_end[];

static void crash(void)
{
    kf_crash();
    for (;;) {
    }
}

static void wake(void)
{
}

/* An interrupt with no entry here faults on entry, and so also ends in crash. */
static const struct {
    char *stack;
    void (*handler[EXCEPTIONS + 97])(void);
} vectors __attribute__((section(".vectors"), used)) = {
    kf_stack_top,
    {
        kf_reset, crash, crash, crash, crash, crash,
        [EXCEPTIONS - 1] = wake, /* SysTick */
        [EXCEPTIONS + TIM2_IRQ] = kf_timer_handler,
        [EXCEPTIONS + USART2_IRQ] = kf_uart_handler,
        [EXCEPTIONS + TIM5_IRQ] = kf_timer_handler,
    },
};

void kf_reset(void)
{
    KF_VECTOR_TABLE = (uint32_t)&vectors;
    memcpy(kf_data_start, kf_data_image, (size_t)(kf_data_end - kf_data_start));
    memset(kf_bss_start, 0, (size_t)(kf_bss_end - kf_bss_start));
    kf_system_clock_start();
    main();
    crash();
}
