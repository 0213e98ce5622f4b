#include "kf_stm32f4.h"

#define MEDIUM_SPEED 1
#define PORTS 3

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

/* BSRR sets a pin from its lower half, and clears it from its upper half. */
static uint32_t set_or_clear(unsigned pin, int level)
{
    return UINT32_C(1) << (pin % 16 + (level ? 0 : 16));
}

void kf_pin_write(unsigned pin, int level)
{
    *of_port(&GPIOA_BSRR, pin) = set_or_clear(pin, level);
}

void kf_pins_write(const uint8_t *pins, size_t count, uint32_t levels)
{
    uint32_t change[PORTS] = {0};
    unsigned port;

    for (; count--; pins++, levels >>= 1)
        change[*pins / 16] |= set_or_clear(*pins, levels & 1);
    for (port = 0; port < PORTS; port++)
        *of_port(&GPIOA_BSRR, 16 * port) = change[port];
}

int kf_pin_read(unsigned pin)
{
    return *of_port(&GPIOA_IDR, pin) >> pin % 16 & 1;
}
