/* Start-up, clocks, pins and the UART of an STM32F405 or F446, for any firmware. */
#ifndef KF_STM32F4_H
#define KF_STM32F4_H

#include <stddef.h>

#include "kf_stm32f4_registers.h"

/* 160 MHz rather than the most that the chips can do, so that timers divide down to 100 ns. */
#define KF_CPU_HZ 160000000u
#define KF_APB1_HZ (KF_CPU_HZ / 4)
#define KF_TICK_HZ 10000000u
#define KF_BAUD 1000000u

/* The firmware defines these. kf_crash runs on any fault or stray interrupt, and must make the
 * outputs safe; the processor then spins. main runs with the clocks and ports A to C started. */
int main(void);
void kf_timer_handler(void); /* of TIM2 and TIM5 */
void kf_crash(void);

/* QEMU's F405 has no clock tree, GPIO, DAC, compare or capture. Never 1 on a real chip. */
int kf_emulated(void);

/* Whether the external clock failed to start, so that the internal one stands in. */
int kf_on_internal_clock(void);

/* Under QEMU, sleep until an interrupt, for a millisecond at most. Spinning would slow its UART. */
void kf_emulated_rest(void);

/* Switch on the clocks of `peripherals` in one of the RCC's enable registers. */
void kf_clock_enable(volatile uint32_t *enables, uint32_t peripherals);

/* The register that corresponds to one of TIM2, in the timer whose CR1 is at `timer`. */
#define KF_OF_TIMER(timer, in_tim2) ((timer)[&(in_tim2) - &TIM2_CR1])

/* Set TIM2 or TIM5, given by its CR1, counting ticks of 100 ns through all 32 bits. Its channels are
 * the caller's. */
void kf_ticks_start(volatile uint32_t *timer);

/* Poll until a bit of `flags` is set, for at least 4 * tries cycles. Returns 0 if none is. */
int kf_await(volatile uint32_t *status, uint32_t flags, uint32_t tries);

#define KF_PIN(port, number) (16u * (unsigned)((port) - 'A') + (number))

typedef enum { KF_PIN_INPUT, KF_PIN_OUTPUT, KF_PIN_ALTERNATE, KF_PIN_ANALOG } kf_pin_mode_t;
typedef enum { KF_PULL_NONE, KF_PULL_UP, KF_PULL_DOWN } kf_pull_t;

/* `function` is the alternate function's number. */
void kf_pin_configure(unsigned pin, kf_pin_mode_t mode, kf_pull_t pull, unsigned function);
void kf_pin_write(unsigned pin, int level);
int kf_pin_read(unsigned pin);
/* Put bit n of `levels` on pins[n], which are on ports A to C, all within a few cycles. */
void kf_pins_write(const uint8_t *pins, size_t count, uint32_t levels);

/* USART2 on PA2 and PA3, which a Nucleo board joins to its USB port. Receiving interrupts at
 * priority 0. Neither call blocks; both suit kf_link_start. */
void kf_uart_start(void);
size_t kf_uart_read(uint8_t *bytes, size_t room);
size_t kf_uart_write(const uint8_t *bytes, size_t count);

/* For the vector table. */
void kf_reset(void);
void kf_system_clock_start(void);
void kf_uart_handler(void);

#endif
