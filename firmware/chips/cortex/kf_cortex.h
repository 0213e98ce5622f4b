/* Register access, and the parts that every Cortex-M4 and M7 has (ARMv7-M manual, B3). */
#ifndef KF_CORTEX_H
#define KF_CORTEX_H

#include <stdint.h>

#define KF_REGISTER(address) (*(volatile uint32_t *)(address))
#define KF_REGISTER16(address) (*(volatile uint16_t *)(address))

/* A field is its mask. KF_PUT shifts a value into one. */
#define KF_FIELD(offset, width) (((UINT32_C(1) << (width)) - 1) << (offset))
#define KF_PUT(field, value) ((uint32_t)(value) * ((field) & (0u - (field))))

#define KF_SYSTICK_CONTROL KF_REGISTER(0xE000E010)
#define KF_SYSTICK_RELOAD KF_REGISTER(0xE000E014)
#define KF_VECTOR_TABLE KF_REGISTER(0xE000ED08)

static inline void kf_modify(volatile uint32_t *place, uint32_t field, uint32_t value)
{
    *place = (*place & ~field) | KF_PUT(field, value);
}

/* Finish every write, so that a cleared flag or a masked interrupt has taken effect. */
static inline void kf_barrier(void)
{
    __asm__ volatile("dsb\n\tisb" ::: "memory");
}

/* Hold every interrupt off for a few instructions that must not be drawn out. Never nested. */
static inline void kf_interrupts_off(void)
{
    __asm__ volatile("cpsid i" ::: "memory");
}

static inline void kf_interrupts_on(void)
{
    __asm__ volatile("cpsie i" ::: "memory");
}

/* 0 is the most urgent of 16. */
static inline void kf_irq_priority(unsigned irq, unsigned priority)
{
    ((volatile uint8_t *)0xE000E400)[irq] = (uint8_t)(priority << 4);
}

static inline void kf_irq_enable(unsigned irq)
{
    __asm__ volatile("" ::: "memory");
    ((volatile uint32_t *)0xE000E100)[irq / 32] = UINT32_C(1) << irq % 32;
    kf_barrier();
}

/* A request that comes meanwhile stays pending. */
static inline void kf_irq_disable(unsigned irq)
{
    ((volatile uint32_t *)0xE000E180)[irq / 32] = UINT32_C(1) << irq % 32;
    kf_barrier();
}

#endif
