#include "kf_stm32f4.h"

#define MEDIUM_SPEED 1

/* The register of the pin's port that corresponds to one of port A. */
static volatile uint32_t *of_port(volatile uint32_t *in_port_a, unsigned pin)
{
    return in_port_a + (ptrdiff_t)(pin / 16) * (&GPIOB_MODER - &GPIOA_MODER);
}

void kf_pin_configure(unsigned pin, kf_pin_mode_t mode, kf_pull_t pull, unsigned function)
{
    const uint32_t pair = KF_FIELD(pin % 16 * 2, 2);

    kf_modify(of_port(pin % 16 < 8 ? &GPIOA_AFRL : &GPIOA_AFRH, pin), KF_FIELD(pin % 8 * 4, 4),
              function);
    kf_modify(of_port(&GPIOA_OSPEEDR, pin), pair, MEDIUM_SPEED);
    kf_modify(of_port(&GPIOA_PUPDR, pin), pair, pull);
    kf_modify(of_port(&GPIOA_MODER, pin), pair, mode);
}

void kf_pin_write(unsigned pin, int level)
{
    *of_port(&GPIOA_BSRR, pin) = UINT32_C(1) << (pin % 16 + (level ? 0 : 16));
}

int kf_pin_read(unsigned pin)
{
    return *of_port(&GPIOA_IDR, pin) >> pin % 16 & 1;
}
