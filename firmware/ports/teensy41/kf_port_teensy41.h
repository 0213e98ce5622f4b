/* What the port's files share: the registers, in C, and the calls to the Teensy core, in C++. */
#ifndef KF_PORT_TEENSY41_H
#define KF_PORT_TEENSY41_H

#include "kf_port.h"

#ifdef __cplusplus
extern "C" {
#endif

#define KF_CLOCK_ON 3      /* in a clock gate */
#define KF_GPT2_FUNCTION 8 /* of pins 15, 40 and 41 */

/* Start GPT2, and take over pins 15 and 40 and the trigger outputs. */
void kf_teensy_start_timer(void);
void kf_teensy_timer_handler(void);

/* Take over the trigger pins, at their idle level. GPT2 must be running. */
void kf_teensy_start_outputs(void);
void kf_teensy_idle_outputs(void);
/* For the handler: GPT2's compare 1 has matched. */
void kf_teensy_output_matched(void);

/* Start the watchdog, and run the application for ever. */
void kf_teensy_run(void);

#ifdef __cplusplus
}
#endif
#endif
