/* What the application needs from a board. docs/how-it-works/porting.md goes through it.
 *
 * Time is one free-running 32-bit count of ticks (100 ns), which wraps every 429 s and may start
 * anywhere. There are two contexts: the main loop, and the handlers of kf_app.h, which interrupt
 * the main loop and never each other. Only kf_port_wait may block for longer than a transfer. */
#ifndef KF_PORT_H
#define KF_PORT_H

#include <stddef.h>
#include <stdint.h>

#include "kf.h"
#include "kf_board.h"

#ifdef __cplusplus
extern "C" {
#endif

#define KF_TICKS_PER_US 10
#define KF_TICKS_PER_MS INT32_C(10000)

/* A compare set for a time that has passed would match 429 s later, so none is set this close. */
#define KF_SET_UP_TICKS (5 * KF_TICKS_PER_US)
/* A 16-bit timer reaches only so far, so no pulse is handed over earlier than this. */
#define KF_HAND_OVER_TICKS (20 * KF_TICKS_PER_MS)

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

/* For a compare that is about to be set with interrupts off: `time`, or the soonest that will still
 * match if an interrupt has used up KF_SET_UP_TICKS. */
static inline uint32_t kf_within_reach(uint32_t time)
{
    const uint32_t soonest = kf_port_now() + 2 * KF_TICKS_PER_US;
    return kf_elapsed(soonest, time) < 0 ? soonest : time;
}

/* Spin for at least this long. A handler asks for 3 µs at most. */
void kf_port_wait(int32_t ticks);

/* Hold the handlers off, and let them run again. Never nested; both are compiler barriers. */
void kf_port_lock(void);
void kf_port_unlock(void);

/* What the board has: KF_WIRED_OUTPUT(n) for each trigger output, and KF_WIRED_HOLD. Tables that
 * need more do not arm. Every output must be at KF_IDLE_LEVEL before kf_app_start. */
uint32_t kf_port_wiring(void);

/* Let a timer make both edges of one pulse. An output has one pulse at a time, and different
 * outputs may overlap. `rise` is between KF_SET_UP_TICKS and KF_HAND_OVER_TICKS from now. */
void kf_port_pulse(int output, uint32_t rise, int32_t width);
/* Idle every output at once. Forget their pulses, and the alarm. */
void kf_port_idle(void);
/* The electrical level that an output's pad really has. */
int kf_port_output_level(int output);

/* Call kf_app_alarm once, at `time` or soon after, and after every edge that is due by then. This
 * replaces the last alarm. `time` was at least KF_SET_UP_TICKS away a moment ago. */
void kf_port_alarm(uint32_t time);

/* Put a code on the 8 marker pins, which are active high. */
void kf_port_marker(uint32_t code);
/* The electrical level of the hold input, which is pulled up. */
int kf_port_hold_level(void);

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
