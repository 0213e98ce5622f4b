#include "kf_validate.h"

#include <stddef.h>

#include "kf_math.h"
#include "kf_trials.h"

/* Most fields are counts or shares, from 0 or 1 up to 2^30. The rest have bounds of their own. */
typedef struct {
    size_t offset;
    int32_t low, high;
} bounds_t;

#define FIELD(name, low, high) {offsetof(kf_config_t, name), (low), (high)}
#define WORD(name) ((uint16_t)(offsetof(kf_config_t, name) / sizeof(int32_t)))
#define LARGE KF_POW2(30)
#define LONGEST INT32_C(1200000000) /* ticks: two minutes */

static const uint16_t FROM_0[] = {
    WORD(rejoin_limit), WORD(calm_limit), WORD(blank), WORD(patience), WORD(blink_limit),
    WORD(blink_hold), WORD(range_limit), WORD(range_hold), WORD(slip_limit), WORD(slip_hold),
    WORD(threshold), WORD(threshold_floor), WORD(threshold_up), WORD(threshold_down),
    WORD(tacs_duration),
};
static const uint16_t FROM_1[] = {
    WORD(calm_window), WORD(settle), WORD(flat), WORD(blink_window), WORD(range_window),
    WORD(slip_window),
};
static const bounds_t BOUNDS[] = {
    FIELD(format, 1, KF_FORMAT),
    FIELD(period, KF_PERIOD, KF_PERIOD),
    FIELD(channels, 1, KF_MAX_CHANNELS),
    FIELD(input_shift, 0, 24),
    FIELD(input_limit, 1, KF_POW2(29)),
    FIELD(dc_leak, 1, INT32_MAX),
    FIELD(notches, 0, KF_MAX_NOTCHES),
    FIELD(oscillators, 1, KF_MAX_OSCILLATORS),
    FIELD(poles, 0, KF_MAX_POLES),
    FIELD(watch_stride, 1, 127),
    FIELD(watch_outer, -KF_POW2(29), KF_POW2(29)),
    FIELD(watch_middle, -KF_POW2(29), KF_POW2(29)),
    FIELD(pairs, 0, KF_MAX_PAIRS),
    FIELD(range_channels, 0, KF_MAX_CHANNELS),
    FIELD(step_min, 1, KF_TURN / 2 - 1),
    FIELD(step_max, 1, KF_TURN / 2 - 1),
    FIELD(step_gain, 0, INT32_MAX),
    FIELD(tolerance, 0, KF_TURN / 4),
    FIELD(conditions, 1, KF_MAX_CONDITIONS),
    FIELD(width, 1, KF_HARD_WIDTH),
    FIELD(gap, KF_HARD_GAP, LONGEST),
    FIELD(min_interval, KF_HARD_INTERVAL, LONGEST),
    FIELD(burst, 1, KF_HARD_BURST),
    FIELD(budget, 1, KF_HARD_PULSES),
    FIELD(active_low, 0, 1),
    FIELD(tacs_rise, 1, LARGE - 1),
    FIELD(tacs_fall, 1, LARGE - 1),
    FIELD(tacs_lock, 0, INT32_MAX),
    FIELD(tacs_slew, 1, 65534L),
    FIELD(tacs_leak, 0, INT32_MAX),
};

static int within(int32_t value, int32_t low, int32_t high)
{
    return low <= value && value <= high;
}

#define ALL_FROM(low, words) all_from(config, low, words, sizeof words / sizeof *words)

KF_SELDOM static int all_from(const kf_config_t *config, int32_t low, const uint16_t *word,
                              size_t count)
{
    while (count--) {
        if (!within(((const int32_t *)(const void *)config)[word[count]], low, LARGE))
            return 0;
    }
    return 1;
}

/* No word is negative, and the limits and levels are under 2^30. */
KF_SELDOM static int valid_quality(const kf_quality_config_t *table)
{
    const int32_t small = table->innovation_limit | table->mean_limit | table->rhythm_start
                          | table->rhythm_low | table->rhythm_high;
    const int32_t others = table->stride | table->mean_gain | table->median_share
                           | table->innovation_hold | table->innovation_timeout
                           | table->rhythm_level | table->rhythm_gain | table->least_amplitude;

    return within(small, 0, LARGE - 1) && others >= 0 && (table->stride || !(small | others));
}

/* Add a magnitude to a total that sticks at its maximum. */
static uint32_t tally(uint32_t total, int32_t value)
{
    const uint32_t sum = total + kf_magnitude(value);
    return sum < total ? UINT32_MAX : sum;
}

/* The halved products then sum to less than 2^31: 0.72 from the states, 0.25 from the drive. */
KF_SELDOM static int valid_resonator(const kf_resonator_t *row)
{
    return row->sin != INT32_MIN && tally(tally(0, row->cos), row->sin) <= UINT32_C(0xB8000000)
           && !kf_beyond(row->gain_x, LARGE) && !kf_beyond(row->gain_y, LARGE);
}

/* `weights` is the tally of the spatial filter's. */
KF_INLINE int valid_rows(uint32_t weights, const kf_resonator_t *notch, int32_t notches,
                         const kf_oscillator_t *oscillator, int32_t oscillators,
                         const kf_pole_t *pole, int32_t poles)
{
    uint32_t re = 0, im = 0;
    int valid = 1;

    for (; notches--; notch++)
        valid &= valid_resonator(notch);
    for (; oscillators--; oscillator++) {
        valid &= valid_resonator(&oscillator->resonator);
        re = tally(tally(re, oscillator->re_x), oscillator->re_y);
        im = tally(tally(im, oscillator->im_x), oscillator->im_y);
    }
    for (; poles--; pole++) {
        valid &= !kf_beyond(pole->gain, LARGE);
        re = tally(re, pole->re);
        im = tally(im, pole->im);
    }
    return valid && (weights | re | im) < KF_BIT(31);
}

static int valid_filter(const kf_config_t *config)
{
    uint32_t weights = 0;
    int32_t i;

    for (i = 0; i < config->channels; i++)
        weights = tally(weights, config->weight[i]);
    return valid_rows(weights, config->notch, config->notches, config->oscillator,
                      config->oscillators, config->pole, config->poles);
}

#ifdef KF_BRAIN_STATE

KF_SELDOM static int valid_muscles(const kf_state_config_t *table, int32_t channels)
{
    int32_t i;

    if (!within(table->muscles, 1, KF_MAX_MUSCLES) || table->muscle_block < 1
        || table->muscle_leak < 1 || !within(table->muscle_high, 0, LARGE / 2))
        return 0;
    for (i = 0; i < table->muscles; i++) {
        if (!within(table->muscle[i].plus, 0, channels - 1)
            || !within(table->muscle[i].minus, -1, channels - 1))
            return 0;
    }
    return 1;
}

KF_SELDOM static int valid_second(const kf_state_config_t *table)
{
    uint32_t weights = 0;
    int32_t i;

    if (!within(table->second_channels, 1, KF_MAX_SECOND_CHANNELS)
        || !within(table->input_shift, 0, 24) || !within(table->input_limit, 1, LARGE / 2)
        || table->dc_leak < 1 || !within(table->settle, 1, LARGE) || table->median_gain < 0
        || !within(table->notches, 0, KF_MAX_NOTCHES) || !within(table->poles, 0, KF_MAX_POLES)
        || !within(table->oscillators, 1, KF_MAX_OSCILLATORS)
        || !within(table->tolerance, 0, KF_TURN / 4) || !valid_quality(table->quality))
        return 0;
    for (i = 0; i < table->second_channels; i++) {
        if (!within(table->weight[i].channel, 0, table->eeg_channels - 1))
            return 0;
        weights = tally(weights, table->weight[i].weight);
    }
    return table->median_gain < LARGE / 2
           && valid_rows(weights, table->notch, table->notches, table->oscillator,
                         table->oscillators, table->pole, table->poles);
}

KF_SELDOM static int valid_state(const kf_config_t *config)
{
    const kf_state_config_t *table = &config->extension.state;

    return !table->used
           || (within(table->eeg_channels, 1, config->channels)
               && (!table->muscles || valid_muscles(table, config->channels))
               && (!table->second_channels || valid_second(table)));
}

#else

/* This build would fire without the gates that such tables ask for. */
KF_INLINE int valid_state(const kf_config_t *config)
{
    return !config->extension.state.used;
}

#endif

KF_SELDOM int kf_valid(const kf_config_t *config)
{
    size_t field;
    int32_t i;

    if (!config || !ALL_FROM(0, FROM_0) || !ALL_FROM(1, FROM_1))
        return 0;
    for (field = 0; field < sizeof BOUNDS / sizeof *BOUNDS; field++) {
        const void *place = (const char *)config + BOUNDS[field].offset;
        if (!within(*(const int32_t *)place, BOUNDS[field].low, BOUNDS[field].high))
            return 0;
    }
    for (i = 0; i < config->pairs; i++) {
        if (!within(config->pair[i].plus, 0, config->channels - 1)
            || !within(config->pair[i].minus, -1, config->channels - 1))
            return 0;
    }
    if (config->format > 1
        && !(valid_quality(&config->extension.quality) && kf_trials_valid(config)
             && valid_state(config)))
        return 0;
    /* Within a burst the output rests at least as long as it is on, and a sample has one edge. */
    return (config->burst == 1 || (config->gap >= 2 * config->width && config->gap >= KF_PERIOD))
           && config->range_channels <= config->channels && config->seed != 0
           && within(config->step, config->step_min, config->step_max) && valid_filter(config);
}
