/* GPT2 is the port's clock. Capture 1 takes the stimulator's trigger-out (pin 15), capture 2 takes
 * DRDY (pin 40), compare 1 drives the trigger pin (41), and compare 2 paces the ADC. */
#include "kf_app.h"
#include "kf_imxrt1062_registers.h"
#include "kf_port_teensy41.h"

#define GPT2_FUNCTION 8   /* ALT8 on all three pads */
#define FROM_AD_B1_PADS 1 /* the captures' daisy chain */
#define TRIGGER_OUT_BIT 21
#define CLOCK_ON 3
#define PERIPHERAL_CLOCK 1
#define ADC_TICKS (50 * KF_TICKS_PER_US)

enum { RISING = 1, FALLING = 2 }; /* IMx */
enum { CLEAR = 2, SET = 3 };      /* OMx */

static kf_app_t app;
static volatile int sampling, edge_wanted;
static uint32_t pulse_rise;
static int32_t pulse_width;

static int take_flag(uint32_t flag)
{
    if (!(GPT2_SR & flag))
        return 0;
    GPT2_SR = flag;
    return 1;
}

static void pace(void)
{
    const uint32_t time = GPT2_OCR2;

    GPT2_OCR2 = kf_next_pace(time);
    kf_app_sample(&app, time);
}

void kf_teensy_timer_handler(void)
{
    if (take_flag(GPT2_SR_OF1) && edge_wanted) {
        edge_wanted = 0;
        kf_app_alarm(&app);
    }
    if (take_flag(GPT2_SR_IF2) && sampling && KF_SOURCE == KF_SOURCE_ADS1299)
        kf_app_sample(&app, GPT2_ICR2);
    if (take_flag(GPT2_SR_OF2) && sampling && KF_SOURCE == KF_SOURCE_ADC)
        pace();
    if (take_flag(GPT2_SR_IF1))
        kf_app_trigger(&app, GPT2_ICR1);
    kf_barrier();
}

void kf_teensy_start_timer(void)
{
    /* The core's 24 MHz has no whole tick. The 150 MHz IPG clock by 3, then by 5, has. */
    kf_modify(&CCM_CSCMR1, CCM_CSCMR1_PERCLK_PODF, 3 - 1);
    kf_modify(&CCM_CSCMR1, CCM_CSCMR1_PERCLK_CLK_SEL, 0);
    CCM_CCGR0 |= KF_PUT(CCM_CCGR0_CG12, CLOCK_ON) | KF_PUT(CCM_CCGR0_CG13, CLOCK_ON);
    IOMUXC_GPT2_IPP_IND_CAPIN1_SELECT_INPUT = FROM_AD_B1_PADS;
    IOMUXC_GPT2_IPP_IND_CAPIN2_SELECT_INPUT = FROM_AD_B1_PADS;
    IOMUXC_SW_MUX_CTL_PAD_GPIO_AD_B1_03 = GPT2_FUNCTION;
    IOMUXC_SW_MUX_CTL_PAD_GPIO_AD_B1_04 = GPT2_FUNCTION;

    GPT2_CR = 0;
    GPT2_PR = 5 - 1;
    GPT2_CR = KF_PUT(GPT2_CR_CLKSRC, PERIPHERAL_CLOCK) | GPT2_CR_FRR;
    GPT2_CR |= GPT2_CR_EN | KF_PUT(GPT2_CR_IM1, KF_TRIGGER_IN_FALLS ? FALLING : RISING)
               | KF_PUT(GPT2_CR_IM2, FALLING);
    kf_port_idle();
    kf_port_wait(KF_SET_UP_TICKS);
    IOMUXC_SW_PAD_CTL_PAD_GPIO_AD_B1_05 = KF_PUT(IOMUXC_SW_PAD_CTL_PAD_GPIO_AD_B1_05_DSE, 6);
    /* SION keeps the pad readable while the timer drives it. */
    IOMUXC_SW_MUX_CTL_PAD_GPIO_AD_B1_05 = GPT2_FUNCTION | IOMUXC_SW_MUX_CTL_PAD_GPIO_AD_B1_05_SION;

    GPT2_SR = GPT2_SR_OF1 | GPT2_SR_OF2 | GPT2_SR_IF1 | GPT2_SR_IF2;
    GPT2_IR = GPT2_IR_OF1IE | GPT2_IR_OF2IE | GPT2_IR_IF1IE | GPT2_IR_IF2IE;
    kf_irq_priority(GPT2_IRQ, 1); /* above USB; the first kf_port_unlock enables it */
}

void kf_teensy_run(void)
{
    CCM_CCGR3 |= KF_PUT(CCM_CCGR3_CG8, CLOCK_ON);
    WDOG1_WMCR = 0;
    /* A time-out of 0 is half a second. SRS and WDA act when written as 0. */
    WDOG1_WCR = WDOG1_WCR_WDE | WDOG1_WCR_SRS | WDOG1_WCR_WDA;
    kf_app_start(&app);
    for (;;)
        kf_app_poll(&app);
}

uint32_t kf_port_now(void)
{
    return GPT2_CNT;
}

void kf_port_wait(int32_t ticks)
{
    const uint32_t start = GPT2_CNT;

    while (kf_elapsed(start, GPT2_CNT) <= ticks) {
    }
}

void kf_port_lock(void)
{
    kf_irq_disable(GPT2_IRQ);
}

void kf_port_unlock(void)
{
    kf_irq_enable(GPT2_IRQ);
}

/* The old mode would only make the present level again, so the order is safe. */
static void output_at(int level, uint32_t time)
{
    GPT2_OCR1 = time;
    GPT2_SR = GPT2_SR_OF1;
    kf_modify(&GPT2_CR, GPT2_CR_OM1, level ? SET : CLEAR);
    edge_wanted = 1;
}

static void output_now(int level)
{
    kf_modify(&GPT2_CR, GPT2_CR_OM1, level ? SET : CLEAR);
    GPT2_CR |= GPT2_CR_FO1;
    edge_wanted = 0;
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
    return GPIO6_PSR >> TRIGGER_OUT_BIT & 1;
}

void kf_port_sampling(int on)
{
    sampling = 0;
    GPT2_OCR2 = GPT2_CNT + KF_PERIOD;
    GPT2_SR = GPT2_SR_OF2;
    sampling = on;
}

/* Not analogRead, which yields and has no time-out. The inputs are pins 16 to 23. */
int32_t kf_port_adc_read(int input)
{
    static const uint8_t channel[8] = {12, 11, 6, 5, 15, 0, 13, 14};
    const uint32_t start = GPT2_CNT;

    ADC1_HC0 = channel[input];
    while (!(ADC1_HS & ADC1_HS_COCO0)) {
        if (kf_elapsed(start, GPT2_CNT) > ADC_TICKS)
            return -1;
    }
    return (int32_t)ADC1_R0;
}

void kf_port_feed_watchdog(void)
{
    WDOG1_WSR = 0x5555;
    WDOG1_WSR = 0xAAAA;
}

int kf_port_reset_by_watchdog(void)
{
    return (WDOG1_WRSR & WDOG1_WRSR_TOUT) != 0;
}
