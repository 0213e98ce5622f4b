/* What the application needs from a board. docs/porting.md goes through it.
 *
 * Time is one free-running 32-bit count of ticks (100 ns), which wraps every 429 s and may start
 * anywhere. There are two contexts: the main loop, and the handlers of kf_app.h, which interrupt
 * the main loop and never each other. Only kf_port_wait may block for longer than a transfer. */
#ifndef KF_PORT_H
#define KF_PORT_H

#include <stddef.h>
#include <stdint.h>

#include "kf_board.h"

#ifdef __cplusplus
extern "C" {
#endif

#define KF_TICKS_PER_US 10
#define KF_TICKS_PER_MS INT32_C(10000)

/* A compare set for a time that has passed would match 429 s later, so none is set this close. */
#define KF_SET_UP_TICKS (5 * KF_TICKS_PER_US)

/* Define as 1 for a stimulator whose trigger-out is active low. */
#ifndef KF_TRIGGER_IN_FALLS
#define KF_TRIGGER_IN_FALLS 0
#endif

/* Ticks from `from` to `to`, across the wrap, for times less than 214 s apart. */
static inline int32_t kf_elapsed(uint32_t from, uint32_t to)
{
    return (int32_t)(to - from);
}

uint32_t kf_port_now(void);

/* Spin for at least this long. A handler asks for 3 µs at most. */
void kf_port_wait(int32_t ticks);

/* Hold the handlers off, and let them run again. Never nested; both are compiler barriers. */
void kf_port_lock(void);
void kf_port_unlock(void);

/* The trigger pin, by its electrical level. It must be at KF_IDLE_LEVEL before kf_app_start. */

/* Let a timer compare set `level` at `time`, then call kf_app_edge. */
void kf_port_output_at(int level, uint32_t time);
/* Set `level` at once. Forget any compare, and any call to kf_app_edge that is still due. */
void kf_port_output_now(int level);
/* The level that the pad really has. */
int kf_port_output_level(void);

/* The tACS output: Q15, with 0 at mid-scale. */
void kf_port_analog(int32_t value);

/* That value for a 12-bit converter: rounded and clipped alike on both sides, to add no DC. */
static inline uint32_t kf_analog_code(int32_t value)
{
    const int32_t steps = (value + (value < 0 ? -8 : 8)) / 16;
    return (uint32_t)(2048 + (steps > 2047 ? 2047 : steps < -2047 ? -2047 : steps));
}

int kf_port_switch_closed(void);
void kf_port_led(int lit);

/* The watchdog resets the board 0.25 to 1 s after the last call. */
void kf_port_feed_watchdog(void);
int kf_port_reset_by_watchdog(void);

/* The serial line: move what can be moved at once, and return how many bytes that was. */
size_t kf_port_read(uint8_t *bytes, size_t room);
size_t kf_port_write(const uint8_t *bytes, size_t count);

/* Start or stop calling kf_app_sample: at each falling edge of DRDY for the ADS1299, and every
 * KF_PERIOD for the ADC. Not called for the serial source. */
void kf_port_sampling(int on);

/* The ADC's next sample after the one at `time`, leaving out any that can no longer be met. */
static inline uint32_t kf_next_pace(uint32_t time)
{
    do
        time += KF_PERIOD;
    while (kf_elapsed(kf_port_now(), time) < KF_SET_UP_TICKS);
    return time;
}

/* For the ADS1299 only. SPI mode 1, most significant bit first, at KF_SPI_HZ or a little less. */
#define KF_SPI_HZ (KF_PERIOD < 2000 ? 10000000 : 5000000)
void kf_port_spi_select(int selected);
/* Hold the chip's RESET pin low, or let it rise. */
void kf_port_converter_reset(int held);
/* Exchange the bytes in place, and return after the last clock edge. */
void kf_port_spi_transfer(uint8_t *bytes, size_t count);

/* For the ADC only: convert one input, from 0. Returns 0 to 4095, or -1 on a time-out. */
int32_t kf_port_adc_read(int input);

#ifdef __cplusplus
}
#endif
#endif
