/* The half of the port that uses the Teensy core: USB serial, SPI, PWM and plain pins. */
#include <Arduino.h>
#include <SPI.h>

#include "kf_port_teensy41.h"

static_assert(F_CPU == 600000000, "The timer's dividers are for a 600 MHz clock.");

enum {
    TACS_PIN = 2,
    LED_PIN = 3, /* the board's own LED is on SCLK */
    SWITCH_PIN = 4,
    HOLD_PIN = 5,
    CS_PIN = 10,
    TRIGGER_IN_PIN = 15,
    FIRST_ADC_PIN = 16,
    FIRST_MARKER_PIN = 24,
    RESET_PIN = 32,
    DRDY_PIN = 40
};

static const float PWM_HZ = 150e6f / 4096; /* the fastest with 12 bits */

/* The core's own handler would leave the outputs as they are for 8 s. The watchdog ends this. */
static void crash()
{
    kf_port_idle();
    kf_port_marker(0);
    kf_port_analog(0);
    for (;;)
        __asm__ volatile("");
}

static void start_converter()
{
    if (KF_SOURCE == KF_SOURCE_ADS1299) {
        pinMode(RESET_PIN, OUTPUT);
        digitalWrite(RESET_PIN, HIGH);
        pinMode(CS_PIN, OUTPUT);
        digitalWrite(CS_PIN, HIGH);
        SPI.begin();
        SPI.beginTransaction(SPISettings(KF_SPI_HZ, MSBFIRST, SPI_MODE1));
    }
    if (KF_SOURCE == KF_SOURCE_ADC) {
        analogReadResolution(12);
        analogReadAveraging(1);
        /* A first read waits for the calibration, and switches the pad's keeper off. */
        for (int input = 0; input < KF_INPUTS; input++)
            analogRead(static_cast<uint8_t>(FIRST_ADC_PIN + input));
    }
}

void setup()
{
    pinMode(TRIGGER_IN_PIN, KF_TRIGGER_IN_FALLS ? INPUT_PULLUP : INPUT_PULLDOWN);
    pinMode(DRDY_PIN, INPUT_PULLUP);
    pinMode(SWITCH_PIN, INPUT_PULLDOWN);
    pinMode(HOLD_PIN, INPUT_PULLUP);
    pinMode(LED_PIN, OUTPUT);
    for (int bit = 0; bit < 8; bit++)
        pinMode(static_cast<uint8_t>(FIRST_MARKER_PIN + bit), OUTPUT);
    attachInterruptVector(IRQ_GPT2, kf_teensy_timer_handler);
    kf_teensy_start_timer();
    analogWriteResolution(12);
    analogWriteFrequency(TACS_PIN, PWM_HZ);
    kf_port_analog(0);
    for (int exception = 2; exception <= 6; exception++) /* NMI to UsageFault */
        _VectorsRam[exception] = crash;
    start_converter();
}

void loop()
{
    kf_teensy_run();
}

uint32_t kf_port_wiring(void)
{
    return KF_WIRED_OUTPUT(KF_MAX_OUTPUTS) - 1 + KF_WIRED_HOLD;
}

/* Unrolled, each write takes a few cycles, so that a recorder is unlikely to see half a code. */
void kf_port_marker(uint32_t code)
{
#pragma GCC unroll 8
    for (int bit = 0; bit < 8; bit++)
        digitalWriteFast(static_cast<uint8_t>(FIRST_MARKER_PIN + bit), code >> bit & 1);
}

int kf_port_hold_level(void)
{
    return digitalRead(HOLD_PIN);
}

void kf_port_analog(int32_t value)
{
    analogWrite(TACS_PIN, static_cast<int>(kf_analog_code(value)));
}

int kf_port_switch_closed(void)
{
    return digitalRead(SWITCH_PIN);
}

void kf_port_led(int lit)
{
    digitalWrite(LED_PIN, lit ? HIGH : LOW);
}

size_t kf_port_read(uint8_t *bytes, size_t room)
{
    return static_cast<size_t>(usb_serial_read(bytes, room));
}

/* A write of more than the free buffers hold would block for up to 120 ms. */
size_t kf_port_write(const uint8_t *bytes, size_t count)
{
    const size_t room = static_cast<size_t>(usb_serial_write_buffer_free());
    return static_cast<size_t>(usb_serial_write(bytes, count < room ? count : room));
}

void kf_port_spi_select(int selected)
{
    digitalWrite(CS_PIN, selected ? LOW : HIGH);
}

void kf_port_converter_reset(int held)
{
    digitalWrite(RESET_PIN, held ? LOW : HIGH);
}

void kf_port_spi_transfer(uint8_t *bytes, size_t count)
{
    SPI.transfer(bytes, count);
}
