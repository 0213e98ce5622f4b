/* KF_HSE_MHZ is the board's crystal, or with KF_HSE_BYPASS its oscillator. Where that does not
 * start, the internal oscillator stands in, and every time is then up to 1% out at 25 °C. */
#include "kf_stm32f4.h"

#ifndef KF_HSE_MHZ
#define KF_HSE_MHZ 8
#endif
#define HSI_MHZ 16
#define HSE_TRIES 400000 /* 100 ms or more */
#define PLL 2            /* as the system clock */
#define QEMU_TIMER_HZ 1000000000u

static int emulated;

int kf_emulated(void)
{
    return emulated;
}

int kf_on_internal_clock(void)
{
    return !emulated && !(RCC_PLLCFGR & RCC_PLLCFGR_PLLSRC);
}

void kf_emulated_rest(void)
{
    __asm__ volatile("wfi");
}

int kf_await(volatile uint32_t *status, uint32_t flags, uint32_t tries)
{
    while (tries--) {
        if (*status & flags)
            return 1;
    }
    return 0;
}

void kf_clock_enable(volatile uint32_t *enables, uint32_t peripherals)
{
    *enables |= peripherals;
    (void)*enables; /* the errata sheet asks for a delay before the peripheral's first use */
}

static int start_hse(void)
{
#ifdef KF_HSE_BYPASS
    RCC_CR |= RCC_CR_HSEBYP;
#endif
    RCC_CR |= RCC_CR_HSEON;
    return kf_await(&RCC_CR, RCC_CR_HSERDY, HSE_TRIES);
}

/* 1 MHz in, 320 MHz at the VCO, and half of that out. With no PLL, the outputs are never driven. */
static void start_pll(void)
{
    const int external = start_hse();

    kf_modify(&RCC_PLLCFGR, RCC_PLLCFGR_PLLSRC, (uint32_t)external);
    kf_modify(&RCC_PLLCFGR, RCC_PLLCFGR_PLLM, external ? KF_HSE_MHZ : HSI_MHZ);
    kf_modify(&RCC_PLLCFGR, RCC_PLLCFGR_PLLN, 2 * KF_CPU_HZ / 1000000);
    kf_modify(&RCC_PLLCFGR, RCC_PLLCFGR_PLLP, 0);
    kf_modify(&RCC_PLLCFGR, RCC_PLLCFGR_PLLQ, 7);
    RCC_CR |= RCC_CR_PLLON;
    while (!(RCC_CR & RCC_CR_PLLRDY)) {
    }
    FLASH_ACR = KF_PUT(FLASH_ACR_LATENCY, 5) | FLASH_ACR_PRFTEN | FLASH_ACR_ICEN | FLASH_ACR_DCEN;
    (void)FLASH_ACR;
    RCC_CFGR = KF_PUT(RCC_CFGR_PPRE1, 5) | KF_PUT(RCC_CFGR_PPRE2, 4); /* by 4 and by 2 */
    kf_modify(&RCC_CFGR, RCC_CFGR_SW, PLL);
    while ((RCC_CFGR & RCC_CFGR_SWS) != KF_PUT(RCC_CFGR_SWS, PLL)) {
    }
}

void kf_system_clock_start(void)
{
    /* On a chip, the ready flag of the clock that it runs on is set. */
    emulated = RCC_CR == 0;
    if (emulated) {
        KF_SYSTICK_RELOAD = KF_CPU_HZ / 1000;
        KF_SYSTICK_CONTROL = 7; /* count the processor's clock, and interrupt */
    } else {
        start_pll();
    }
    kf_clock_enable(&RCC_AHB1ENR, RCC_AHB1ENR_GPIOAEN | RCC_AHB1ENR_GPIOBEN | RCC_AHB1ENR_GPIOCEN);
}

void kf_ticks_start(volatile uint32_t *timer)
{
    kf_clock_enable(&RCC_APB1ENR, timer == &TIM2_CR1 ? RCC_APB1ENR_TIM2EN : RCC_APB1ENR_TIM5EN);
    KF_OF_TIMER(timer, TIM2_ARR) = UINT32_MAX;
    KF_OF_TIMER(timer, TIM2_PSC) = (emulated ? QEMU_TIMER_HZ : 2 * KF_APB1_HZ) / KF_TICK_HZ - 1;
    KF_OF_TIMER(timer, TIM2_EGR) = TIM2_EGR_UG; /* or the prescaler would wait for the first wrap */
    *timer = TIM2_CR1_CEN;
}
