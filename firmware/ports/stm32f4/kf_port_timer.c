/* TIM2 is the port's clock. Channel 1 captures the stimulator's trigger-out, 2 captures DRDY,
 * 3 drives the trigger pin, and 4 paces the ADC. */
#include "kf_port_stm32f4.h"

#define TRIGGER_IN_PIN KF_PIN('A', 0)
#define DRDY_PIN KF_PIN('A', 1)
#define TRIGGER_OUT_PIN KF_PIN('B', 10)
#define TIM2_FUNCTION 1

#define OWN_INPUT 1     /* CCxS */
#define EIGHT_SAMPLES 3 /* ICxF: ignore anything shorter than 100 ns */
enum { HIGH_ON_MATCH = 1, LOW_ON_MATCH = 2, FORCED_LOW = 4, FORCED_HIGH = 5 }; /* OCxM */

static kf_app_t *handled;
static volatile int sampling, edge_wanted;
static uint32_t pulse_rise;
static int32_t pulse_width;

/* Under QEMU, time moves only between polls, so that a busy host cannot make an edge late. */
static struct {
    uint32_t now, edge_time;
    int level, edge_level;
} emulation;

/* Writing 1 to a flag leaves it as it is. */
static int take_flag(uint32_t flag)
{
    if (!(TIM2_SR & flag))
        return 0;
    TIM2_SR = ~flag;
    return 1;
}

static void pace(void)
{
    const uint32_t time = TIM2_CCR4;

    TIM2_CCR4 = kf_next_pace(time);
    kf_app_sample(handled, time);
}

void kf_tim2_handler(void)
{
    if (take_flag(TIM2_SR_CC3IF) && edge_wanted) {
        edge_wanted = 0;
        kf_app_alarm(handled);
    }
    if (take_flag(TIM2_SR_CC2IF) && sampling && KF_SOURCE == KF_SOURCE_ADS1299)
        kf_app_sample(handled, TIM2_CCR2);
    if (take_flag(TIM2_SR_CC4IF) && sampling && KF_SOURCE == KF_SOURCE_ADC)
        pace();
    if (take_flag(TIM2_SR_CC1IF))
        kf_app_trigger(handled, TIM2_CCR1);
}

void kf_timer_start(kf_app_t *app)
{
    handled = app;
    kf_tim2_start();
    kf_port_idle();
    TIM2_CCMR1 = KF_PUT(TIM2_CCMR1_CC1S, OWN_INPUT) | KF_PUT(TIM2_CCMR1_IC1F, EIGHT_SAMPLES)
                 | KF_PUT(TIM2_CCMR1_CC2S, OWN_INPUT) | KF_PUT(TIM2_CCMR1_IC2F, EIGHT_SAMPLES);
    kf_pin_configure(TRIGGER_IN_PIN, KF_PIN_ALTERNATE,
                     KF_TRIGGER_IN_FALLS ? KF_PULL_UP : KF_PULL_DOWN, TIM2_FUNCTION);
    kf_pin_configure(DRDY_PIN, KF_PIN_ALTERNATE, KF_PULL_UP, TIM2_FUNCTION);
    TIM2_CCER = TIM2_CCER_CC1E | KF_PUT(TIM2_CCER_CC1P, KF_TRIGGER_IN_FALLS) | TIM2_CCER_CC2E
                | TIM2_CCER_CC2P | TIM2_CCER_CC3E;
    kf_pin_configure(TRIGGER_OUT_PIN, KF_PIN_ALTERNATE, KF_PULL_NONE, TIM2_FUNCTION);
    TIM2_SR = 0;
    TIM2_DIER = TIM2_DIER_CC1IE | TIM2_DIER_CC2IE | TIM2_DIER_CC3IE | TIM2_DIER_CC4IE;
    kf_irq_priority(TIM2_IRQ, 1); /* the first kf_port_unlock enables it */
}

/* QEMU logs writes to the GPIO registers, which shows the pin. */
static void emulate_level(int level)
{
    if (level != emulation.level)
        kf_pin_write(TRIGGER_OUT_PIN, level);
    emulation.level = level;
}

void kf_timer_emulate(void)
{
    const uint32_t now = TIM2_CNT;

    while (edge_wanted && kf_elapsed(emulation.edge_time, now) >= 0) {
        edge_wanted = 0;
        emulation.now = emulation.edge_time;
        emulate_level(emulation.edge_level);
        kf_app_alarm(handled);
    }
    emulation.now = now;
}

uint32_t kf_port_now(void)
{
    return kf_emulated() ? emulation.now : TIM2_CNT;
}

void kf_port_wait(int32_t ticks)
{
    const uint32_t start = TIM2_CNT;

    while (kf_elapsed(start, TIM2_CNT) <= ticks) {
    }
}

void kf_port_lock(void)
{
    kf_irq_disable(TIM2_IRQ);
}

void kf_port_unlock(void)
{
    kf_irq_enable(TIM2_IRQ);
}

/* The mode is a forced level or the match that made the present one, so the order is safe. */
static void output_at(int level, uint32_t time)
{
    TIM2_CCR3 = time;
    TIM2_SR = ~TIM2_SR_CC3IF;
    TIM2_CCMR2 = KF_PUT(TIM2_CCMR2_OC3M, level ? HIGH_ON_MATCH : LOW_ON_MATCH);
    edge_wanted = 1;
    emulation.edge_time = time;
    emulation.edge_level = level;
}

static void output_now(int level)
{
    TIM2_CCMR2 = KF_PUT(TIM2_CCMR2_OC3M, level ? FORCED_HIGH : FORCED_LOW);
    edge_wanted = 0;
    if (kf_emulated())
        emulate_level(level);
}

uint32_t kf_port_wiring(void)
{
    return KF_WIRED_OUTPUT(0);
}

void kf_port_pulse(int output, uint32_t rise, int32_t width)
{
    (void)output;
    pulse_rise = rise;
    pulse_width = width;
}

/* The application sets an alarm at each edge, so the one compare serves for both. */
void kf_port_alarm(uint32_t time)
{
    output_at((time - pulse_rise < (uint32_t)pulse_width) != KF_IDLE_LEVEL, time);
}

void kf_port_idle(void)
{
    pulse_width = 0;
    output_now(KF_IDLE_LEVEL);
}

void kf_port_marker(uint32_t code)
{
    (void)code;
}

int kf_port_hold_level(void)
{
    return 1;
}

int kf_port_output_level(int output)
{
    (void)output;
    return kf_emulated() ? emulation.level : kf_pin_read(TRIGGER_OUT_PIN);
}

void kf_port_sampling(int on)
{
    sampling = 0;
    TIM2_CCR4 = TIM2_CNT + KF_PERIOD;
    TIM2_SR = ~TIM2_SR_CC4IF;
    sampling = on;
}
