#include "kf_stm32f4.h"

#define USART2_FUNCTION 7
#define RING_BYTES 8192u /* a power of two, and more than the longest frame */

static volatile uint8_t ring[RING_BYTES];
static volatile uint32_t added, taken;

void kf_uart_start(void)
{
    kf_clock_enable(&RCC_APB1ENR, RCC_APB1ENR_USART2EN);
    USART2_BRR = KF_APB1_HZ / KF_BAUD;
    USART2_CR1 = USART2_CR1_UE | USART2_CR1_TE | USART2_CR1_RE | USART2_CR1_RXNEIE;
    kf_pin_configure(KF_PIN('A', 2), KF_PIN_ALTERNATE, KF_PULL_NONE, USART2_FUNCTION);
    kf_pin_configure(KF_PIN('A', 3), KF_PIN_ALTERNATE, KF_PULL_UP, USART2_FUNCTION);
    kf_irq_priority(USART2_IRQ, 0);
    kf_irq_enable(USART2_IRQ);
}

/* Reading SR and then DR also clears an overrun. The frame's checksum finds any lost byte. */
void kf_uart_handler(void)
{
    if (USART2_SR & (USART2_SR_RXNE | USART2_SR_ORE)) {
        const uint8_t byte = (uint8_t)USART2_DR;
        if (added - taken < RING_BYTES) {
            ring[added % RING_BYTES] = byte;
            added = added + 1;
        }
    }
}

size_t kf_uart_read(uint8_t *bytes, size_t room)
{
    size_t count = 0;

    for (; count < room && taken != added; taken = taken + 1)
        bytes[count++] = ring[taken % RING_BYTES];
    return count;
}

/* The main loop comes round faster than bytes leave, so sending needs no interrupt. */
size_t kf_uart_write(const uint8_t *bytes, size_t count)
{
    size_t sent = 0;

    while (sent < count && (USART2_SR & USART2_SR_TXE))
        USART2_DR = bytes[sent++];
    return sent;
}
