/* TIM5 is the port's clock. Channel 1 captures the stimulator's trigger-out, 2 captures DRDY,
 * 3 is the alarm, and 4 paces the ADC. */
#include "kf_port_stm32f4.h"

#define TRIGGER_IN_PIN KF_PIN('A', 0)
#define DRDY_PIN KF_PIN('A', 1)
#define TIM5_FUNCTION 2

#define OWN_INPUT 1     /* CCxS */
#define EIGHT_SAMPLES 3 /* ICxF: ignore anything shorter than 100 ns */

static kf_app_t *handled;
static volatile int sampling, alarm_wanted;

/* Under QEMU, time moves only between polls, so that a busy host cannot make an edge late. */
static uint32_t emulated_now, emulated_alarm;

/* Writing 1 to a flag leaves it as it is. */
static int take_flag(uint32_t flag)
{
    if (!(TIM5_SR & flag))
        return 0;
    TIM5_SR = ~flag;
    return 1;
}

static void pace(void)
{
    const uint32_t time = TIM5_CCR4;

    TIM5_CCR4 = kf_next_pace(time);
    kf_app_sample(handled, time);
}

void kf_timer_handler(void)
{
    if (take_flag(TIM2_SR_CC3IF) && alarm_wanted) {
        alarm_wanted = 0;
        kf_app_alarm(handled);
    }
    if (take_flag(TIM2_SR_CC2IF) && sampling && KF_SOURCE == KF_SOURCE_ADS1299)
        kf_app_sample(handled, TIM5_CCR2);
    if (take_flag(TIM2_SR_CC4IF) && sampling && KF_SOURCE == KF_SOURCE_ADC)
        pace();
    if (take_flag(TIM2_SR_CC1IF))
        kf_app_trigger(handled, TIM5_CCR1);
}

void kf_timer_start(kf_app_t *app)
{
    handled = app;
    kf_ticks_start(&TIM5_CR1);
    TIM5_CCMR1 = KF_PUT(TIM2_CCMR1_CC1S, OWN_INPUT) | KF_PUT(TIM2_CCMR1_IC1F, EIGHT_SAMPLES)
                 | KF_PUT(TIM2_CCMR1_CC2S, OWN_INPUT) | KF_PUT(TIM2_CCMR1_IC2F, EIGHT_SAMPLES);
    kf_pin_configure(TRIGGER_IN_PIN, KF_PIN_ALTERNATE,
                     KF_TRIGGER_IN_FALLS ? KF_PULL_UP : KF_PULL_DOWN, TIM5_FUNCTION);
    kf_pin_configure(DRDY_PIN, KF_PIN_ALTERNATE, KF_PULL_UP, TIM5_FUNCTION);
    TIM5_CCER = TIM2_CCER_CC1E | KF_PUT(TIM2_CCER_CC1P, KF_TRIGGER_IN_FALLS) | TIM2_CCER_CC2E
                | TIM2_CCER_CC2P;
    TIM5_SR = 0;
    TIM5_DIER = TIM2_DIER_CC1IE | TIM2_DIER_CC2IE | TIM2_DIER_CC3IE | TIM2_DIER_CC4IE;
    kf_irq_priority(TIM5_IRQ, 1); /* the first kf_port_unlock enables it */
}

void kf_timer_emulate(void)
{
    const uint32_t now = TIM5_CNT;

    while (alarm_wanted && kf_elapsed(emulated_alarm, now) >= 0) {
        alarm_wanted = 0;
        emulated_now = emulated_alarm;
        kf_outputs_emulate();
        kf_app_alarm(handled);
    }
    emulated_now = now;
}

uint32_t kf_port_now(void)
{
    return kf_emulated() ? emulated_now : TIM5_CNT;
}

void kf_port_wait(int32_t ticks)
{
    const uint32_t start = TIM5_CNT;

    while (kf_elapsed(start, TIM5_CNT) <= ticks) {
    }
}

void kf_port_lock(void)
{
    kf_irq_disable(TIM5_IRQ);
}

void kf_port_unlock(void)
{
    kf_irq_enable(TIM5_IRQ);
}

void kf_port_alarm(uint32_t time)
{
    kf_interrupts_off();
    TIM5_CCR3 = emulated_alarm = kf_within_reach(time);
    TIM5_SR = ~TIM2_SR_CC3IF;
    alarm_wanted = 1;
    kf_interrupts_on();
}

void kf_port_idle(void)
{
    kf_outputs_idle();
    alarm_wanted = 0;
}

void kf_port_sampling(int on)
{
    sampling = 0;
    TIM5_CCR4 = TIM5_CNT + KF_PERIOD;
    TIM5_SR = ~TIM2_SR_CC4IF;
    sampling = on;
}
