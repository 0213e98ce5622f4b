/* Each trigger output is channel 3 of a timer of its own, in one-pulse mode. Once started, the timer
 * waits, makes both edges and stops, whatever the processor does meanwhile. */
#include "kf_port_stm32f4.h"

#define LONGEST_COUNT 65000 /* of a 16-bit timer, with room for rounding */
#define APB1_CLOCKS (2 * KF_APB1_HZ / KF_TICK_HZ) /* in a tick */

enum { FORCED_IDLE = 4, ACTIVE_FROM_MATCH = 7 }; /* OC3M; the second is PWM mode 2 */

static const struct {
    volatile uint32_t *timer;
    uint8_t clocks, pin, function;
} OUTPUTS[KF_MAX_OUTPUTS] = {
    {&TIM2_CR1, APB1_CLOCKS, KF_PIN('B', 10), 1},
    {&TIM3_CR1, APB1_CLOCKS, KF_PIN('C', 8), 2},
    {&TIM4_CR1, APB1_CLOCKS, KF_PIN('B', 8), 2},
    {&TIM1_CR1, 2 * APB1_CLOCKS, KF_PIN('A', 10), 1},
};

static struct {
    uint32_t rise, width;
    int active;
} emulated[KF_MAX_OUTPUTS];

void kf_outputs_start(void)
{
    int output;

    kf_clock_enable(&RCC_APB1ENR, RCC_APB1ENR_TIM2EN | RCC_APB1ENR_TIM3EN | RCC_APB1ENR_TIM4EN);
    kf_clock_enable(&RCC_APB2ENR, RCC_APB2ENR_TIM1EN);
    kf_outputs_idle();
    TIM1_BDTR = TIM1_BDTR_MOE;
    for (output = 0; output < KF_MAX_OUTPUTS; output++) {
        KF_OF_TIMER(OUTPUTS[output].timer, TIM2_CCER) =
            TIM2_CCER_CC3E | KF_PUT(TIM2_CCER_CC3P, KF_IDLE_LEVEL);
        kf_pin_configure(OUTPUTS[output].pin, KF_PIN_ALTERNATE, KF_PULL_NONE,
                         OUTPUTS[output].function);
    }
}

void kf_outputs_idle(void)
{
    int output;

    for (output = 0; output < KF_MAX_OUTPUTS; output++) {
        KF_OF_TIMER(OUTPUTS[output].timer, TIM2_CCMR2) = KF_PUT(TIM2_CCMR2_OC3M, FORCED_IDLE);
        *OUTPUTS[output].timer = 0;
        emulated[output].width = 0;
    }
    if (kf_emulated())
        kf_outputs_emulate();
}

/* A count is one tick, or up to five where the pulse ends more than 6.5 ms from now. */
static void start_timer(int output, uint32_t rise, int32_t width)
{
    volatile uint32_t *const timer = OUTPUTS[output].timer;
    const int32_t step = 1 + (kf_elapsed(kf_port_now(), rise) + width) / LONGEST_COUNT;
    const int32_t active = (width + step / 2) / step;
    int32_t idle;

    KF_OF_TIMER(timer, TIM2_PSC) = (uint32_t)(step * OUTPUTS[output].clocks - 1);
    KF_OF_TIMER(timer, TIM2_EGR) = TIM2_EGR_UG; /* takes the prescaler, and clears the count */
    kf_interrupts_off();
    idle = (kf_elapsed(kf_port_now(), rise) + step / 2) / step;
    if (idle < 1)
        idle = 1; /* with 0, the output would be active while the timer stands still */
    KF_OF_TIMER(timer, TIM2_CCR3) = (uint32_t)idle;
    KF_OF_TIMER(timer, TIM2_ARR) = (uint32_t)(idle + active - 1);
    *timer = TIM2_CR1_OPM | TIM2_CR1_CEN;
    KF_OF_TIMER(timer, TIM2_CCMR2) = KF_PUT(TIM2_CCMR2_OC3M, ACTIVE_FROM_MATCH);
    kf_interrupts_on();
}

void kf_port_pulse(int output, uint32_t rise, int32_t width)
{
    if (kf_emulated()) {
        emulated[output].rise = rise;
        emulated[output].width = (uint32_t)width;
    } else {
        start_timer(output, rise, width);
    }
}

int kf_port_output_level(int output)
{
    return kf_emulated() ? emulated[output].active != KF_IDLE_LEVEL
                         : kf_pin_read(OUTPUTS[output].pin);
}

/* QEMU logs writes to the GPIO registers, which shows the pins. */
void kf_outputs_emulate(void)
{
    int output;

    for (output = 0; output < KF_MAX_OUTPUTS; output++) {
        const int active = kf_port_now() - emulated[output].rise < emulated[output].width;

        if (active == emulated[output].active)
            continue;
        kf_pin_write(OUTPUTS[output].pin, active != KF_IDLE_LEVEL);
        emulated[output].active = active;
        if (!active)
            emulated[output].width = 0;
    }
}
