/* GPT2 is the port's clock. Capture 1 takes the stimulator's trigger-out (pin 15), capture 2 takes
 * DRDY (pin 40), compare 1 drives output 1, compare 2 paces the ADC, and compare 3 is the alarm. */
#include "kf_app.h"
#include "kf_imxrt1062_registers.h"
#include "kf_port_teensy41.h"

#define FROM_AD_B1_PADS 1 /* the captures' daisy chain */
#define PERIPHERAL_CLOCK 1
#define ADC_TICKS (50 * KF_TICKS_PER_US)

enum { RISING = 1, FALLING = 2 }; /* IMx */

static kf_app_t app;
static volatile int sampling, alarm_wanted;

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
    if (take_flag(GPT2_SR_OF1))
        kf_teensy_output_matched();
    if (take_flag(GPT2_SR_OF3) && alarm_wanted) {
        alarm_wanted = 0;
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
    CCM_CCGR0 |= KF_PUT(CCM_CCGR0_CG12, KF_CLOCK_ON) | KF_PUT(CCM_CCGR0_CG13, KF_CLOCK_ON);
    IOMUXC_GPT2_IPP_IND_CAPIN1_SELECT_INPUT = FROM_AD_B1_PADS;
    IOMUXC_GPT2_IPP_IND_CAPIN2_SELECT_INPUT = FROM_AD_B1_PADS;
    IOMUXC_SW_MUX_CTL_PAD_GPIO_AD_B1_03 = KF_GPT2_FUNCTION;
    IOMUXC_SW_MUX_CTL_PAD_GPIO_AD_B1_04 = KF_GPT2_FUNCTION;

    GPT2_CR = 0;
    GPT2_PR = 5 - 1;
    GPT2_CR = KF_PUT(GPT2_CR_CLKSRC, PERIPHERAL_CLOCK) | GPT2_CR_FRR;
    GPT2_CR |= GPT2_CR_EN | KF_PUT(GPT2_CR_IM1, KF_TRIGGER_IN_FALLS ? FALLING : RISING)
               | KF_PUT(GPT2_CR_IM2, FALLING);
    kf_teensy_start_outputs();

    GPT2_SR = GPT2_SR_OF1 | GPT2_SR_OF2 | GPT2_SR_OF3 | GPT2_SR_IF1 | GPT2_SR_IF2;
    GPT2_IR = GPT2_IR_OF1IE | GPT2_IR_OF2IE | GPT2_IR_OF3IE | GPT2_IR_IF1IE | GPT2_IR_IF2IE;
    kf_irq_priority(GPT2_IRQ, 1); /* above USB; the first kf_port_unlock enables it */
}

void kf_teensy_run(void)
{
    CCM_CCGR3 |= KF_PUT(CCM_CCGR3_CG8, KF_CLOCK_ON);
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

void kf_port_alarm(uint32_t time)
{
    kf_interrupts_off();
    GPT2_OCR3 = kf_within_reach(time);
    GPT2_SR = GPT2_SR_OF3;
    alarm_wanted = 1;
    kf_interrupts_on();
}

void kf_port_idle(void)
{
    kf_teensy_idle_outputs();
    alarm_wanted = 0;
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
