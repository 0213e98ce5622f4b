/* The phantom on an STM32F405 or F446. TIM2 is its only clock: channel 1 paces the DAC, in
 * hardware, and channels 3 and 4 capture the rising and falling edges of one pin. */
#include "kf_phantom.h"
#include "kf_phantom_registers.h"
#include "kf_stm32f4.h"

#define SIGNAL_PIN KF_PIN('A', 4)
#define LED_PIN KF_PIN('A', 5)
#define TRIGGER_PIN KF_PIN('B', 10)
#define TIM2_FUNCTION 1

#define COMPARE_PULSE 3                 /* MMS: TRGO at each match of channel 1 */
#define TIM2_TRGO 4                     /* TSEL1 */
#define EIGHT_SAMPLES 3                 /* IC3F: ignore anything shorter than 100 ns */
enum { OWN_INPUT = 1, PAIRED_INPUT };   /* CCxS */
#define SET_UP_TICKS 200 /* to work out a code and load it */

static kf_phantom_t phantom;

/* The match has just moved the waiting code to the output. Load the one for the next. */
static void pace(void)
{
    uint32_t next = TIM2_CCR1;

    TIM2_SR = ~TIM2_SR_CC1IF;
    do
        next += KF_PHANTOM_STEP;
    while ((int32_t)(next - TIM2_CNT) < SET_UP_TICKS);
    TIM2_CCR1 = next;
    DAC_DHR12R1 = kf_phantom_step(&phantom, next);
}

/* Reading a capture register clears its flag. */
static void capture(uint32_t flags)
{
    const int rose = (flags & TIM2_SR_CC3IF) != 0, fell = (flags & TIM2_SR_CC4IF) != 0;
    const uint32_t rise = rose ? TIM2_CCR3 : 0, fall = fell ? TIM2_CCR4 : 0;
    const int fell_first = rose && fell && (int32_t)(rise - fall) > 0;
    const uint32_t overwritten = flags & (TIM2_SR_CC3OF | TIM2_SR_CC4OF);

    if (fell_first)
        kf_phantom_edge(&phantom, fall, 0);
    if (rose)
        kf_phantom_edge(&phantom, rise, 1);
    if (fell && !fell_first)
        kf_phantom_edge(&phantom, fall, 0);
    if (overwritten) {
        TIM2_SR = ~overwritten;
        phantom.status.lost++;
    }
}

void kf_timer_handler(void)
{
    const uint32_t flags = TIM2_SR;

    if (flags & TIM2_SR_CC1IF)
        pace();
    capture(flags);
}

void kf_phantom_lock(void)
{
    kf_irq_disable(TIM2_IRQ);
}

void kf_phantom_unlock(void)
{
    kf_irq_enable(TIM2_IRQ);
}

void kf_crash(void)
{
    DAC_DHR12R1 = KF_PHANTOM_MID;
}

static void start_dac(void)
{
    kf_pin_configure(SIGNAL_PIN, KF_PIN_ANALOG, KF_PULL_NONE, 0);
    kf_clock_enable(&RCC_APB1ENR, RCC_APB1ENR_DACEN);
    DAC_DHR12R1 = KF_PHANTOM_MID;
    DAC_CR = DAC_CR_TEN1 | KF_PUT(DAC_CR_TSEL1, TIM2_TRGO);
    DAC_CR |= DAC_CR_EN1; /* the trigger cannot be chosen after this */
}

static void start_timer(void)
{
    kf_ticks_start(&TIM2_CR1);
    kf_pin_configure(TRIGGER_PIN, KF_PIN_ALTERNATE, KF_PULL_DOWN, TIM2_FUNCTION);
    TIM2_CR2 = KF_PUT(TIM2_CR2_MMS, COMPARE_PULSE);
    TIM2_CCMR2 = KF_PUT(TIM2_CCMR2_CC3S, OWN_INPUT) | KF_PUT(TIM2_CCMR2_IC3F, EIGHT_SAMPLES)
                 | KF_PUT(TIM2_CCMR2_CC4S, PAIRED_INPUT);
    TIM2_CCER = TIM2_CCER_CC3E | TIM2_CCER_CC4E | TIM2_CCER_CC4P;
    TIM2_CCR1 = TIM2_CNT + KF_PHANTOM_STEP;
    TIM2_SR = 0;
    TIM2_DIER = TIM2_DIER_CC1IE | TIM2_DIER_CC3IE | TIM2_DIER_CC4IE;
    kf_irq_priority(TIM2_IRQ, 1); /* the first kf_phantom_unlock enables it */
}

int main(void)
{
    kf_phantom_start(&phantom, kf_uart_read, kf_uart_write, kf_emulated());
    kf_pin_configure(LED_PIN, KF_PIN_OUTPUT, KF_PULL_NONE, 0);
    kf_uart_start();
    start_dac();
    start_timer();
    for (;;) {
        kf_phantom_poll(&phantom);
        kf_pin_write(LED_PIN, (int)phantom.status.playing);
        if (kf_emulated())
            kf_emulated_rest();
    }
}
