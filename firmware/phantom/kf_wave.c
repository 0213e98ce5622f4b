#include "kf_wave.h"

#include <string.h>

#define SUM_MEAN (2 * 65535)
#define SUM_SD 37837 /* of four uniform 16-bit numbers: 65536 / sqrt(3) */

/* Steele, Lea and Flood's SplitMix64. */
static uint64_t draw(uint64_t *random)
{
    uint64_t bits = *random += UINT64_C(0x9E3779B97F4A7C15);

    bits = (bits ^ bits >> 30) * UINT64_C(0xBF58476D1CE4E5B9);
    bits = (bits ^ bits >> 27) * UINT64_C(0x94D049BB133111EB);
    return bits ^ bits >> 31;
}

int32_t kf_wave_normal(uint64_t *random, int32_t sd)
{
    uint64_t bits;
    int32_t sum = -SUM_MEAN;

    if (!sd)
        return 0;
    for (bits = draw(random); bits; bits >>= 16)
        sum += (int32_t)(bits & 0xFFFF);
    return (int32_t)((int64_t)sum * sd / SUM_SD);
}

static int32_t from_q30(int64_t product)
{
    return (int32_t)((product + (1 << 29)) >> 30);
}

/* Rounding would let a sine grow or fade over hours. Scaling both parts leaves its phase alone. */
static void hold_amplitude(kf_truth_t *z, int32_t amplitude)
{
    const int64_t power = (int64_t)z->re * z->re + (int64_t)z->im * z->im;
    const int64_t scale = (1 << 30) + (power > (int64_t)amplitude * amplitude ? -4096 : 4096);

    z->re = from_q30(z->re * scale);
    z->im = from_q30(z->im * scale);
}

void kf_wave_start(kf_wave_t *wave, const kf_recipe_t *recipe)
{
    memset(wave, 0, sizeof *wave);
    wave->recipe = *recipe;
    wave->random = recipe->seed;
    wave->rhythm.im = -recipe->amplitude; /* from a zero crossing, so that there is no step */
}

kf_knot_t kf_wave_next(kf_wave_t *wave)
{
    const kf_recipe_t *recipe = &wave->recipe;
    const int64_t re = wave->rhythm.re, im = wave->rhythm.im;
    kf_knot_t knot;
    int64_t value = re;
    int i;

    knot.truth = wave->rhythm;
    wave->rhythm.re = from_q30(re * recipe->cos - im * recipe->sin
                               + kf_wave_normal(&wave->random, recipe->drive) * (INT64_C(1) << 30));
    wave->rhythm.im = from_q30(re * recipe->sin + im * recipe->cos
                               + kf_wave_normal(&wave->random, recipe->drive) * (INT64_C(1) << 30));
    if (recipe->amplitude)
        hold_amplitude(&wave->rhythm, recipe->amplitude);
    for (i = 0; i < KF_WAVE_TERMS; i++) {
        const int64_t drive = kf_wave_normal(&wave->random, recipe->term[i].drive);
        wave->term[i] = from_q30((int64_t)wave->term[i] * recipe->term[i].pole + drive * (1 << 30));
        value += wave->term[i];
    }
    knot.value = (int32_t)value;
    return knot;
}
