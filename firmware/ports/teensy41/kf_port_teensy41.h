/* Between the port's two halves: the registers, in C, and the calls to the Teensy core, in C++. */
#ifndef KF_PORT_TEENSY41_H
#define KF_PORT_TEENSY41_H

#include "kf_port.h"

#ifdef __cplusplus
extern "C" {
#endif

/* Start GPT2 and take over pins 15, 40 and 41, with the trigger pin idle. */
void kf_teensy_start_timer(void);
void kf_teensy_timer_handler(void);

/* Start the watchdog, and run the application for ever. */
void kf_teensy_run(void);

#ifdef __cplusplus
}
#endif
#endif
