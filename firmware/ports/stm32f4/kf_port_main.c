/* The main loop, and the parts of the port that need no timer. */
#include "kf_port_stm32f4.h"

#define TACS_PIN KF_PIN('A', 4)
#define LED_PIN KF_PIN('A', 5)
#define SWITCH_PIN KF_PIN('A', 8)
#define HOLD_PIN KF_PIN('B', 9)

enum { WATCHDOG_UNLOCK = 0x5555, WATCHDOG_FEED = 0xAAAA, WATCHDOG_START = 0xCCCC };

static const uint8_t MARKER_PINS[8] = {
    KF_PIN('B', 5), KF_PIN('B', 6),  KF_PIN('B', 7),  KF_PIN('C', 7),
    KF_PIN('C', 9), KF_PIN('C', 10), KF_PIN('C', 11), KF_PIN('C', 12),
};

static int reset_by_watchdog, line_busy;

/* 500 counts of the LSI clock by 32: 0.34 to 0.94 s over that clock's range. */
static void start_watchdog(void)
{
    reset_by_watchdog = (RCC_CSR & RCC_CSR_WDGRSTF) != 0;
    RCC_CSR |= RCC_CSR_RMVF;
    IWDG_KR = WATCHDOG_START;
    IWDG_KR = WATCHDOG_UNLOCK;
    IWDG_PR = 3;
    IWDG_RLR = 500;
    IWDG_KR = WATCHDOG_FEED;
}

static void start_analog(void)
{
    kf_pin_configure(TACS_PIN, KF_PIN_ANALOG, KF_PULL_NONE, 0);
    kf_clock_enable(&RCC_APB1ENR, RCC_APB1ENR_DACEN);
    kf_port_analog(0);
    DAC_CR = DAC_CR_EN1;
}

static void start_pins(void)
{
    size_t bit;

    for (bit = 0; bit < sizeof MARKER_PINS; bit++)
        kf_pin_configure(MARKER_PINS[bit], KF_PIN_OUTPUT, KF_PULL_NONE, 0);
    kf_pin_configure(LED_PIN, KF_PIN_OUTPUT, KF_PULL_NONE, 0);
    kf_pin_configure(SWITCH_PIN, KF_PIN_INPUT, KF_PULL_DOWN, 0);
    kf_pin_configure(HOLD_PIN, KF_PIN_INPUT, KF_PULL_UP, 0);
}

int main(void)
{
    static kf_app_t app;

    kf_outputs_start();
    kf_timer_start(&app);
    start_watchdog();
    start_analog();
    start_pins();
    kf_converter_start();
    kf_uart_start();
    kf_app_start(&app);
    app.internal_clock = (uint32_t)kf_on_internal_clock();
    for (;;) {
        line_busy = 0;
        kf_app_poll(&app);
        if (kf_emulated()) {
            if (!line_busy)
                kf_emulated_rest();
            kf_timer_emulate();
        }
    }
}

void kf_crash(void)
{
    kf_port_idle();
    kf_port_marker(0);
    kf_port_analog(0);
}

uint32_t kf_port_wiring(void)
{
    return KF_WIRED_OUTPUT(KF_MAX_OUTPUTS) - 1 + KF_WIRED_HOLD;
}

void kf_port_marker(uint32_t code)
{
    kf_pins_write(MARKER_PINS, sizeof MARKER_PINS, code);
}

int kf_port_hold_level(void)
{
    return kf_pin_read(HOLD_PIN);
}

void kf_port_analog(int32_t value)
{
    DAC_DHR12R1 = kf_analog_code(value);
}

int kf_port_switch_closed(void)
{
    return kf_pin_read(SWITCH_PIN);
}

void kf_port_led(int lit)
{
    kf_pin_write(LED_PIN, lit);
}

void kf_port_feed_watchdog(void)
{
    IWDG_KR = WATCHDOG_FEED;
}

int kf_port_reset_by_watchdog(void)
{
    return reset_by_watchdog;
}

size_t kf_port_read(uint8_t *bytes, size_t room)
{
    room = kf_uart_read(bytes, room);
    line_busy |= room != 0;
    return room;
}

size_t kf_port_write(const uint8_t *bytes, size_t count)
{
    line_busy = 1;
    return kf_uart_write(bytes, count);
}
