/* What the files of the STM32F4 port share. docs/hardware.md has the pin table. */
#ifndef KF_PORT_STM32F4_H
#define KF_PORT_STM32F4_H

#include "kf_app.h"
#include "kf_stm32f4.h"

/* Start TIM2 with the trigger pin idle. Its handlers then go to `app`. */
void kf_timer_start(kf_app_t *app);

/* QEMU's timer has no compare. This makes the edge that is due; call it before each poll. */
void kf_timer_emulate(void);

/* Start SPI2 or ADC1, whichever the source needs. */
void kf_converter_start(void);

#endif
