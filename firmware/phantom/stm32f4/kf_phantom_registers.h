/* What the phantom uses beyond kf_stm32f4_registers.h, named and checked in the same way. */
#ifndef KF_PHANTOM_REGISTERS_H
#define KF_PHANTOM_REGISTERS_H

#include "kf_stm32f4_registers.h"

#define TIM2_CR2 KF_REGISTER(0x40000004)
#define TIM2_CR2_MMS KF_FIELD(4, 3)
#define TIM2_SR_CC3OF KF_FIELD(11, 1)
#define TIM2_SR_CC4OF KF_FIELD(12, 1)
#define TIM2_CCMR2_CC3S KF_FIELD(0, 2)
#define TIM2_CCMR2_IC3F KF_FIELD(4, 4)
#define TIM2_CCMR2_CC4S KF_FIELD(8, 2)
#define TIM2_CCER_CC4E KF_FIELD(12, 1)
#define TIM2_CCER_CC4P KF_FIELD(13, 1)

#define DAC_CR_TEN1 KF_FIELD(2, 1)
#define DAC_CR_TSEL1 KF_FIELD(3, 3)

#endif
