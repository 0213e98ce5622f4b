/* Fixed-point primitives. Each has one defined result, reached in three ways: Cortex-M DSP
 * instructions, 64-bit C, or 16 x 16 bit products where KF_NARROW bans wider types.
 * The core assumes two's complement and an arithmetic right shift. */
#ifndef KF_MATH_H
#define KF_MATH_H

#include <stdint.h>

#include "kf_build.h"

#if defined(__ARM_FEATURE_DSP) && defined(__GNUC__) && !defined(KF_NARROW)
#define KF_ARM_DSP
#endif

#if defined(KF_NARROW) && defined(__GNUC__)
#undef int8_t
#undef uint8_t
#undef int64_t
#undef uint64_t
#pragma GCC poison int8_t uint8_t int64_t uint64_t
#endif

/* Small stages are inlined even at -Os, to save their calls. Large ones are kept apart, or the
 * compiler runs out of registers. Code that runs only at start-up is built for size. */
#ifdef __GNUC__
#define KF_INLINE static inline __attribute__((always_inline))
#define KF_STAGE static __attribute__((noinline, unused))
#define KF_SELDOM __attribute__((cold))
#define KF_USUALLY(condition) __builtin_expect(!!(condition), 1)
#else
#define KF_INLINE static inline
#define KF_STAGE static inline
#define KF_SELDOM
#define KF_USUALLY(condition) (condition)
#endif

#define KF_BIT(n) (UINT32_C(1) << (n))
#define KF_POW2(n) (INT32_C(1) << (n))
#define KF_TURN KF_POW2(28) /* for unwrapped phases and steps */

KF_INLINE int32_t kf_clamp(int32_t value, int32_t low, int32_t high)
{
    return value < low ? low : value > high ? high : value;
}

/* Whether |value| > limit, for a limit that is not negative. */
KF_INLINE int kf_beyond(int32_t value, int32_t limit)
{
    return (uint32_t)value + (uint32_t)limit > 2u * (uint32_t)limit;
}

KF_INLINE uint32_t kf_magnitude(int32_t value)
{
    return value < 0 ? 0u - (uint32_t)value : (uint32_t)value;
}

/* a * b / 2^32, rounded to nearest. */
KF_INLINE int32_t kf_mul(int32_t a, int32_t b)
{
#if defined(KF_ARM_DSP)
    int32_t result;
    __asm__("smmulr %0, %1, %2" : "=r"(result) : "r"(a), "r"(b));
    return result;
#elif defined(KF_NARROW)
    const uint16_t a_low = (uint16_t)a, a_high = (uint16_t)((uint32_t)a >> 16);
    const uint16_t b_low = (uint16_t)b, b_high = (uint16_t)((uint32_t)b >> 16);
    const uint32_t one = (uint32_t)a_low * b_high, other = (uint32_t)a_high * b_low;
    const uint32_t middle =
        (((uint32_t)a_low * b_low) >> 16) + (one & 0xFFFFu) + (other & 0xFFFFu) + 0x8000u;
    const uint32_t high = (uint32_t)a_high * b_high + (one >> 16) + (other >> 16) + (middle >> 16);
    return (int32_t)(high - (a < 0 ? (uint32_t)b : 0u) - (b < 0 ? (uint32_t)a : 0u));
#else
    return (int32_t)(((int64_t)a * b + INT64_C(0x80000000)) >> 32);
#endif
}

/* sum + kf_mul(a, b). The checks on the tables keep every such sum in range. */
KF_INLINE int32_t kf_mul_add(int32_t sum, int32_t a, int32_t b)
{
#ifdef KF_ARM_DSP
    int32_t result;
    __asm__("smmlar %0, %1, %2, %3" : "=r"(result) : "r"(a), "r"(b), "r"(sum));
    return result;
#else
    return sum + kf_mul(a, b);
#endif
}

/* sum + kf_mul(a, -b). */
KF_INLINE int32_t kf_mul_sub(int32_t sum, int32_t a, int32_t b)
{
#ifdef KF_ARM_DSP
    int32_t result;
    __asm__("smmlsr %0, %1, %2, %3" : "=r"(result) : "r"(a), "r"(b), "r"(sum));
    return result;
#else
    return sum + kf_mul(a, -b);
#endif
}

/* a + b, saturated. */
KF_INLINE int32_t kf_add(int32_t a, int32_t b)
{
#ifdef KF_ARM_DSP
    int32_t result;
    __asm__("qadd %0, %1, %2" : "=r"(result) : "r"(a), "r"(b));
    return result;
#else
    if (b > 0)
        return a > INT32_MAX - b ? INT32_MAX : a + b;
    return a < INT32_MIN - b ? INT32_MIN : a + b;
#endif
}

/* a - b, saturated. */
KF_INLINE int32_t kf_sub(int32_t a, int32_t b)
{
#ifdef KF_ARM_DSP
    int32_t result;
    __asm__("qsub %0, %1, %2" : "=r"(result) : "r"(a), "r"(b));
    return result;
#else
    const int32_t difference = (int32_t)((uint32_t)a - (uint32_t)b);
    return ((a ^ b) & (a ^ difference)) >= 0 ? difference : a < 0 ? INT32_MIN : INT32_MAX;
#endif
}

/* 4 * value, saturated. */
KF_INLINE int32_t kf_quadruple(int32_t value)
{
#ifdef KF_ARM_DSP
    __asm__("ssat %0, #30, %1" : "=r"(value) : "r"(value));
    return value * 4;
#else
    return kf_clamp(value, -KF_POW2(29), KF_POW2(29) - 1) * 4;
#endif
}

/* Leading zeros of a value that is not 0. */
KF_INLINE int kf_leading_zeros(uint32_t value)
{
#if defined(__GNUC__) && __SIZEOF_INT__ == 4 && !defined(KF_NARROW)
    return __builtin_clz(value);
#else
    int zeros = 0, width;
    for (width = 16; width; width >>= 1) {
        if (!(value >> (32 - width))) {
            value <<= width;
            zeros += width;
        }
    }
    return zeros;
#endif
}

/* part / whole in Q16, to 15 bits, for part <= whole and whole > 0. At most 65537. */
KF_INLINE uint32_t kf_ratio(uint32_t part, uint32_t whole)
{
    const int shift = kf_leading_zeros(whole);
    return (part << shift) / ((whole << shift) >> 16);
}

/* The next value of Marsaglia's 32-bit xorshift generator. */
KF_INLINE uint32_t kf_random(uint32_t *state)
{
    uint32_t value = *state;
    value ^= value << 13;
    value ^= value >> 17;
    value ^= value << 5;
    return *state = value;
}

#endif
