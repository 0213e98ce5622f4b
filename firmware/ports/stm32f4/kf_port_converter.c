/* SPI2 for the ADS1299, and ADC1. */
#include "kf_port_stm32f4.h"

#define CS_PIN KF_PIN('B', 12)
#define RESET_PIN KF_PIN('C', 6)
#define SCLK_PIN KF_PIN('B', 13)
#define MISO_PIN KF_PIN('B', 14)
#define MOSI_PIN KF_PIN('B', 15)
#define SPI2_FUNCTION 5
#define TRIES 400 /* 10 µs or more */

/* 28 cycles of 20 MHz for each of channels 8 to 15, three bits a channel. */
#define SAMPLE_TIMES_10_TO_15 0222222u
#define SAMPLE_TIMES_8_AND_9 02200000000u

static const struct {
    uint8_t pin, channel;
} ADC_INPUTS[8] = {
    {KF_PIN('C', 0), 10}, {KF_PIN('C', 1), 11}, {KF_PIN('C', 2), 12}, {KF_PIN('C', 3), 13},
    {KF_PIN('C', 4), 14}, {KF_PIN('C', 5), 15}, {KF_PIN('B', 0), 8},  {KF_PIN('B', 1), 9},
};

static void start_spi(void)
{
    uint32_t halvings = 0;

    while (KF_APB1_HZ / 2 >> halvings > KF_SPI_HZ)
        halvings++;
    kf_clock_enable(&RCC_APB1ENR, RCC_APB1ENR_SPI2EN);
    SPI2_CR1 = SPI2_CR1_MSTR | SPI2_CR1_CPHA | SPI2_CR1_SSM | SPI2_CR1_SSI
               | KF_PUT(SPI2_CR1_BR, halvings);
    SPI2_CR1 |= SPI2_CR1_SPE;
    kf_pin_write(RESET_PIN, 1);
    kf_pin_configure(RESET_PIN, KF_PIN_OUTPUT, KF_PULL_NONE, 0);
    kf_pin_write(CS_PIN, 1);
    kf_pin_configure(CS_PIN, KF_PIN_OUTPUT, KF_PULL_NONE, 0);
    kf_pin_configure(SCLK_PIN, KF_PIN_ALTERNATE, KF_PULL_NONE, SPI2_FUNCTION);
    kf_pin_configure(MISO_PIN, KF_PIN_ALTERNATE, KF_PULL_DOWN, SPI2_FUNCTION);
    kf_pin_configure(MOSI_PIN, KF_PIN_ALTERNATE, KF_PULL_NONE, SPI2_FUNCTION);
}

static void start_adc(void)
{
    size_t i;

    for (i = 0; i < sizeof ADC_INPUTS / sizeof *ADC_INPUTS; i++)
        kf_pin_configure(ADC_INPUTS[i].pin, KF_PIN_ANALOG, KF_PULL_NONE, 0);
    kf_clock_enable(&RCC_APB2ENR, RCC_APB2ENR_ADC1EN);
    C_ADC_CCR = KF_PUT(C_ADC_CCR_ADCPRE, 1); /* 80 MHz by 4 */
    ADC1_SMPR1 = SAMPLE_TIMES_10_TO_15;
    ADC1_SMPR2 = SAMPLE_TIMES_8_AND_9;
    ADC1_CR2 = ADC1_CR2_ADON;
}

void kf_converter_start(void)
{
    if (KF_SOURCE == KF_SOURCE_ADS1299)
        start_spi();
    if (KF_SOURCE == KF_SOURCE_ADC)
        start_adc();
}

void kf_port_spi_select(int selected)
{
    kf_pin_write(CS_PIN, !selected);
}

void kf_port_converter_reset(int held)
{
    kf_pin_write(RESET_PIN, !held);
}

/* In mode 1 the last clock edge is the one that samples, so RXNE marks the end of a byte. */
void kf_port_spi_transfer(uint8_t *bytes, size_t count)
{
    for (; count--; bytes++) {
        SPI2_DR = *bytes;
        *bytes = kf_await(&SPI2_SR, SPI2_SR_RXNE, TRIES) ? (uint8_t)SPI2_DR : 0;
    }
}

int32_t kf_port_adc_read(int input)
{
    ADC1_SQR3 = ADC_INPUTS[input].channel;
    ADC1_CR2 = ADC1_CR2_ADON | ADC1_CR2_SWSTART;
    return kf_await(&ADC1_SR, ADC1_SR_EOC, TRIES) ? (int32_t)ADC1_DR : -1;
}
