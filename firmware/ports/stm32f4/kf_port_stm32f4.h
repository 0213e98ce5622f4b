/* What the files of the STM32F4 port share. docs/guides/hardware.md has the pin table. */
#ifndef KF_PORT_STM32F4_H
#define KF_PORT_STM32F4_H

#include "kf_app.h"
#include "kf_stm32f4.h"

/* Take over the trigger pins, at their idle level. */
void kf_outputs_start(void);
void kf_outputs_idle(void);

/* Start TIM5, the port's clock. Its handlers then go to `app`. */
void kf_timer_start(kf_app_t *app);

/* QEMU's timers have no compare. The first of these runs the alarms that are due; call it before
 * each poll. It calls the second, which gives the pins the levels that they would have by now. */
void kf_timer_emulate(void);
void kf_outputs_emulate(void);

/* Start SPI2 or ADC1, whichever the source needs. */
void kf_converter_start(void);

#endif
