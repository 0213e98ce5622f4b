/* The trigger outputs. Once a pulse is set, the hardware makes both edges, whatever the processor
 * does meanwhile.
 *
 * Outputs 2 to 4 are quad timer channels that count once: idle up to COMP1, then active up to COMP2.
 * Output 1's pad has no such timer, but GPT2's compare 1, which makes one edge at a time. Halfway
 * through the pulse, PIT 0 has DMA channel 0 set that compare for the fall. The DMA only ever asks
 * for the idle level, so it cannot start a pulse. */
#include "kf_imxrt1062_registers.h"
#include "kf_port_teensy41.h"

#define QUAD_TIMER_FUNCTION 1
#define QUAD_CLOCKS 15 /* of 150 MHz in a tick */
#define PIT_CLOCKS 5   /* of 50 MHz in a tick */
#define BUS_CLOCK 8    /* PCS; each step from here halves it */
#define WORD_SIZE 2    /* SSIZE and DSIZE */
#define LONGEST_COUNT 65000

enum { CLEAR = 2, SET = 3 }; /* OM1 */
#define TO_IDLE (KF_IDLE_LEVEL ? SET : CLEAR)
#define TO_ACTIVE (KF_IDLE_LEVEL ? CLEAR : SET)

/* With CM at 0 the channel stands still. OUTMODE 4 toggles at each compare in turn. */
#define ONE_PULSE (KF_PUT(TMR4_CTRL1_OUTMODE, 4) | TMR4_CTRL1_LENGTH | TMR4_CTRL1_ONCE)
#define OF_CHANNEL(channel, in_tmr4) ((channel)[&(in_tmr4) - &TMR4_COMP11])

#define PAD(name) &IOMUXC_SW_MUX_CTL_PAD_GPIO_##name, &IOMUXC_SW_PAD_CTL_PAD_GPIO_##name

static const struct {
    volatile uint16_t *channel;
    volatile uint32_t *mux, *pad, *levels;
    uint8_t bit;
} OUTPUTS[KF_MAX_OUTPUTS] = {
    {NULL, PAD(AD_B1_05), &GPIO6_PSR, 21},         /* pin 41 */
    {&TMR4_COMP11, PAD(B0_10), &GPIO7_PSR, 10},    /* pin 6 */
    {&TMR4_COMP12, PAD(B0_11), &GPIO7_PSR, 11},    /* pin 9 */
    {&TMR3_COMP12, PAD(AD_B1_02), &GPIO6_PSR, 18}, /* pin 14 */
};

/* What goes into GPT2_CR and GPT2_OCR1 to end output 1's pulse. It is in the DTCM, with no cache. */
static volatile struct {
    uint32_t control, time;
} fall;

/* Each trigger copies both words and rewinds, so a second one does no harm. */
static void start_dma(void)
{
    const uint32_t stride = (uint32_t)&GPT2_OCR1 - (uint32_t)&GPT2_CR;

    DMA0_TCD0_SADDR = (uint32_t)&fall;
    DMA0_TCD0_SOFF = sizeof fall.control;
    DMA0_TCD0_SLAST = 0u - sizeof fall;
    DMA0_TCD0_DADDR = (uint32_t)&GPT2_CR;
    DMA0_TCD0_DOFF = (uint16_t)stride;
    DMA0_TCD0_DLASTSGA = 0u - 2 * stride;
    DMA0_TCD0_ATTR = KF_PUT(DMA0_TCD0_ATTR_SSIZE, WORD_SIZE) | KF_PUT(DMA0_TCD0_ATTR_DSIZE, WORD_SIZE);
    DMA0_TCD0_NBYTES_MLNO = sizeof fall;
    DMA0_TCD0_CITER_ELINKNO = 1;
    DMA0_TCD0_BITER_ELINKNO = 1;
    DMA0_TCD0_CSR = 0;
    DMAMUX_CHCFG0 = DMAMUX_CHCFG0_A_ON | DMAMUX_CHCFG0_TRIG;
    DMAMUX_CHCFG0 |= DMAMUX_CHCFG0_ENBL;
    DMA0_ERQ |= DMA0_ERQ_ERQ0;
}

void kf_teensy_start_outputs(void)
{
    int output;

    CCM_CCGR1 |= KF_PUT(CCM_CCGR1_CG6, KF_CLOCK_ON);
    CCM_CCGR5 |= KF_PUT(CCM_CCGR5_CG3, KF_CLOCK_ON);
    CCM_CCGR6 |= KF_PUT(CCM_CCGR6_CG8, KF_CLOCK_ON) | KF_PUT(CCM_CCGR6_CG15, KF_CLOCK_ON);
    kf_port_wait(KF_SET_UP_TICKS);
    PIT_MCR = 0;
    fall.control = (GPT2_CR & ~GPT2_CR_OM1) | KF_PUT(GPT2_CR_OM1, TO_IDLE);
    kf_teensy_idle_outputs();
    start_dma();
    kf_port_wait(KF_SET_UP_TICKS);
    for (output = 0; output < KF_MAX_OUTPUTS; output++) {
        *OUTPUTS[output].pad = KF_PUT(IOMUXC_SW_PAD_CTL_PAD_GPIO_AD_B1_05_DSE, 6);
        /* SION keeps the pad readable while a timer drives it. */
        *OUTPUTS[output].mux = (output ? QUAD_TIMER_FUNCTION : KF_GPT2_FUNCTION)
                               | IOMUXC_SW_MUX_CTL_PAD_GPIO_AD_B1_05_SION;
    }
}

/* This also undoes the Teensy core's set-up of the channel for PWM. */
static void stop_channel(volatile uint16_t *channel)
{
    OF_CHANNEL(channel, TMR4_CTRL1) = ONE_PULSE;
    OF_CHANNEL(channel, TMR4_SCTRL1) =
        TMR4_SCTRL1_OEN | KF_PUT(TMR4_SCTRL1_OPS, KF_IDLE_LEVEL) | TMR4_SCTRL1_FORCE;
    OF_CHANNEL(channel, TMR4_CSCTRL1) = 0;
    OF_CHANNEL(channel, TMR4_LOAD1) = 0;
    OF_CHANNEL(channel, TMR4_CNTR1) = 0;
}

void kf_teensy_idle_outputs(void)
{
    int output;

    GPT2_CR = fall.control;
    GPT2_CR = fall.control | GPT2_CR_FO1;
    PIT_TCTRL0 = 0;
    for (output = 1; output < KF_MAX_OUTPUTS; output++)
        stop_channel(OUTPUTS[output].channel);
}

/* A count is 6.7 ns, or up to 427 ns where the wait or the pulse is long. */
static void start_channel(volatile uint16_t *channel, uint32_t rise, int32_t width)
{
    const int32_t ahead = kf_elapsed(kf_port_now(), rise);
    uint32_t halvings = 0, control;

    while (QUAD_CLOCKS * (ahead > width ? ahead : width) >> halvings > LONGEST_COUNT)
        halvings++;
    control = ONE_PULSE | KF_PUT(TMR4_CTRL1_PCS, BUS_CLOCK + halvings);
    stop_channel(channel);
    OF_CHANNEL(channel, TMR4_CTRL1) = (uint16_t)control;
    OF_CHANNEL(channel, TMR4_COMP21) = (uint16_t)((QUAD_CLOCKS * width >> halvings) - 1);
    kf_interrupts_off();
    rise = kf_within_reach(rise);
    *channel = (uint16_t)((QUAD_CLOCKS * kf_elapsed(kf_port_now(), rise) >> halvings) - 1);
    OF_CHANNEL(channel, TMR4_CTRL1) = (uint16_t)(control | KF_PUT(TMR4_CTRL1_CM, 1));
    kf_interrupts_on();
}

/* The old mode would only make the idle level again, so the order is safe. */
static void start_compare(uint32_t rise, int32_t width)
{
    PIT_TCTRL0 = 0;
    kf_interrupts_off();
    GPT2_OCR1 = rise = kf_within_reach(rise);
    GPT2_SR = GPT2_SR_OF1;
    kf_modify(&GPT2_CR, GPT2_CR_OM1, TO_ACTIVE);
    fall.time = rise + (uint32_t)width;
    PIT_LDVAL0 = (uint32_t)(PIT_CLOCKS * (kf_elapsed(kf_port_now(), rise) + width / 2));
    PIT_TCTRL0 = PIT_TCTRL0_TEN;
    kf_interrupts_on();
}

void kf_port_pulse(int output, uint32_t rise, int32_t width)
{
    if (output)
        start_channel(OUTPUTS[output].channel, rise, width);
    else
        start_compare(rise, width);
}

/* The processor does the DMA's work too if it comes first, so that either is enough. */
void kf_teensy_output_matched(void)
{
    GPT2_CR = fall.control;
    GPT2_OCR1 = fall.time;
    PIT_TCTRL0 = 0;
}

int kf_port_output_level(int output)
{
    return *OUTPUTS[output].levels >> OUTPUTS[output].bit & 1;
}
