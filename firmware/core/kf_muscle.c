/* The muscle gate: each muscle's peak-to-peak EMG must be within the limits.
 *
 * The EMG loses its offset and the mains, and its extremes are kept for each quarter of the window.
 * The upper limit is tested on a little more than the window and the lower limit on a little less,
 * so the gate is never open where an exact sliding window would close it. */
#include "kf_brain_state.h"

#include "kf_kalman.h"

#ifdef KF_BRAIN_STATE

#define LARGEST KF_POW2(28)
#define UNKNOWN KF_POW2(29) /* a range of twice this is over every limit */

/* Give the filtered EMG. Returns 0 where the electrodes are railed or flat, which is no proof of
 * rest, and for the sample after that. */
static int take(kf_muscle_t *muscle, const kf_config_t *config, const kf_pair_t *pair,
                const int32_t *counts, int32_t *signal)
{
    const int32_t plus = counts[pair->plus], minus = pair->minus < 0 ? 0 : counts[pair->minus];
    int32_t value, change;

    if (kf_beyond(plus, KF_RAIL - 1) || kf_beyond(minus, KF_RAIL - 1)) {
        muscle->joined = 0;
        return 0;
    }
    value = (plus - minus) * 16;
    change = value - muscle->last;
    muscle->last = value;
    muscle->repeats = change ? 0 : muscle->repeats + (muscle->repeats < config->flat);
    if (!muscle->joined) {
        muscle->joined = 1;
        muscle->centred = kf_clamp(muscle->mains, -LARGEST, LARGEST);
        return 0;
    }
    change = kf_mul_sub(change, muscle->centred, config->extension.state.muscle_leak);
    muscle->centred = kf_clamp(muscle->centred + change, -LARGEST, LARGEST);
    *signal = kf_clamp(kf_sub(muscle->centred, muscle->mains), -LARGEST, LARGEST);
    return muscle->repeats < config->flat;
}

KF_STAGE void learn_mains(kf_muscle_t *muscle, const kf_config_t *config, int32_t signal)
{
    kf_pass_t pass = {muscle->notch, kf_quadruple(signal), 0, {0, 0}};

    if (config->notches)
        kf_notches(&pass, config->notch, config->notches);
    muscle->mains = pass.sum;
}

static void join(kf_span_t *span, int32_t low, int32_t high)
{
    span->low = low < span->low ? low : span->low;
    span->high = high > span->high ? high : span->high;
}

/* Take in a sample that lies somewhere from `low` to `high`. Returns 1 if the limits are kept. */
static int within(kf_muscle_t *muscle, const kf_state_config_t *table, int new_block, int32_t low,
                  int32_t high)
{
    kf_span_t *block = muscle->block, span = {UNKNOWN, -UNKNOWN};
    int i, enough;

    if (new_block) {
        for (i = KF_MUSCLE_BLOCKS; i > 0; i--)
            block[i] = block[i - 1];
        block[0] = span;
    }
    join(block, low, high);
    for (i = 0; i < KF_MUSCLE_BLOCKS; i++)
        join(&span, block[i].low, block[i].high);
    enough = span.high - span.low >= table->muscle_low;
    join(&span, block[i].low, block[i].high);
    return enough && span.high - span.low <= table->muscle_high;
}

uint32_t kf_muscles_step(kf_t *kf, uint32_t withheld, const int32_t *counts)
{
    const kf_config_t *config = kf->config;
    const kf_state_config_t *table = kf->state.table;
    const int new_block = !kf->state.block_left;
    uint32_t closed = 0;
    int32_t i;

    kf->state.block_left = (new_block ? table->muscle_block : kf->state.block_left) - 1;
    for (i = 0; i < table->muscles; i++) {
        kf_muscle_t *muscle = &kf->state.muscle[i];
        int32_t signal = 0;
        const int known = !withheld && take(muscle, config, &table->muscle[i], counts, &signal);

        if (withheld)
            muscle->joined = 0;
        learn_mains(muscle, config, signal);
        if (!within(muscle, table, new_block, known ? signal : -UNKNOWN, known ? signal : UNKNOWN))
            closed = KF_BIT(KF_GATE_MUSCLE);
    }
    return closed;
}

#endif
