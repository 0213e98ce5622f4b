/* The optional gates of Gordon et al. 2021: blinks, range and phase stability.
 *
 * Raw mains can be larger than a blink. So each watched signal is summed over a round of
 * `watch_stride` samples, about 4 ms, and the sums pass a three-tap notch. The channels take
 * turns within the round, which keeps the work of each sample small.
 *
 * A range is taken over the current block and the one before it. That spans between one and two
 * windows, so it misses nothing that a sliding window would see, and needs no buffer. */
#include "kf_gates.h"

enum { NO_PAST, NEW_BLOCK, WITHIN_BLOCK };

/* After a gap, one round is mixed, three fill the notch, and the next is the first with a past. */
#define ROUNDS_TO_FILL 5

static void advance(kf_window_t *window, int32_t length)
{
    window->place = window->left > 1 ? WITHIN_BLOCK : NEW_BLOCK;
    window->left = window->left > 1 ? window->left - 1 : length;
}

/* Take in a value, and return the range. */
KF_STAGE int32_t widen(kf_extent_t *extent, int32_t value, int32_t place)
{
    if (place != WITHIN_BLOCK) {
        extent->low = place == NEW_BLOCK ? extent->block_low : value;
        extent->high = place == NEW_BLOCK ? extent->block_high : value;
        extent->block_low = extent->block_high = value;
    }
    extent->low = value < extent->low ? value : extent->low;
    extent->high = value > extent->high ? value : extent->high;
    extent->block_low = value < extent->block_low ? value : extent->block_low;
    extent->block_high = value > extent->block_high ? value : extent->block_high;
    return extent->high - extent->low;
}

/* Close a signal's round. Returns its range, in eights of counts. */
KF_STAGE int32_t range_of(kf_watched_t *watch, const kf_config_t *config, int32_t place)
{
    const int32_t outer = kf_mul_add(kf_mul(watch->sum, config->watch_outer), watch->older,
                                     config->watch_outer);
    const int32_t value = kf_mul_add(outer, watch->old, config->watch_middle);

    watch->older = watch->old;
    watch->old = watch->sum;
    watch->sum = 0;
    return widen(&watch->extent, value, place);
}

KF_INLINE void next_turn(kf_gates_t *gates, const kf_config_t *config)
{
    if (--gates->turn >= 0)
        return;
    gates->turn = config->watch_stride - 1;
    advance(&gates->blink, config->blink_window);
    advance(&gates->range, config->range_window);
    gates->rounds += gates->rounds < ROUNDS_TO_FILL;
}

KF_INLINE int32_t place_in(const kf_gates_t *gates, const kf_window_t *window)
{
    return gates->rounds < ROUNDS_TO_FILL ? NO_PAST : window->place;
}

KF_INLINE int out_of_range(kf_gates_t *gates, const kf_config_t *config, const int32_t *counts)
{
    const int32_t channels = config->range_channels, place = place_in(gates, &gates->range);
    int32_t i;
    int beyond = 0;

    for (i = 0; i < channels; i++)
        gates->channel[i].sum += counts[i];
    for (i = gates->turn; i < channels; i += config->watch_stride)
        beyond |= range_of(&gates->channel[i], config, place) > config->range_limit;
    return beyond;
}

KF_INLINE int blinking(kf_gates_t *gates, const kf_config_t *config, const int32_t *counts)
{
    int32_t i, total = 0;

    for (i = 0; i < config->pairs; i++) {
        const kf_pair_t *pair = &config->pair[i];
        gates->pair[i].sum += counts[pair->plus] - (pair->minus < 0 ? 0 : counts[pair->minus]);
        if (gates->turn == 0)
            total = kf_add(total, range_of(&gates->pair[i], config, place_in(gates, &gates->blink)));
    }
    return total > config->blink_limit;
}

static uint32_t held(kf_window_t *window, int tripped, int32_t hold, kf_gate_t gate)
{
    if (tripped)
        window->hold = hold;
    else if (window->hold > 0)
        window->hold--;
    else
        return 0;
    return KF_BIT(gate);
}

uint32_t kf_gates_artefacts(kf_gates_t *gates, const kf_config_t *config, const int32_t *counts)
{
    int blink = 0, range = 0;

    if (counts) {
        next_turn(gates, config);
        blink = config->blink_limit && blinking(gates, config, counts);
        range = config->range_limit && out_of_range(gates, config, counts);
    } else {
        gates->rounds = 0;
    }
    return held(&gates->blink, blink, config->blink_hold, KF_GATE_BLINK)
           | held(&gates->range, range, config->range_hold, KF_GATE_RANGE);
}

uint32_t kf_gates_stability(kf_gates_t *gates, const kf_config_t *config, int32_t excess)
{
    int32_t range;

    advance(&gates->stability, config->slip_window);
    if (gates->stability.place == NEW_BLOCK) {
        /* Count from this block's start, so that the sum stays small. */
        gates->slips.block_low -= gates->slip;
        gates->slips.block_high -= gates->slip;
        gates->slip = 0;
    }
    gates->slip = kf_clamp(gates->slip + excess, -KF_TURN, KF_TURN);
    range = widen(&gates->slips, gates->slip, gates->stability.place);
    return held(&gates->stability, range > config->slip_limit, config->slip_hold, KF_GATE_STABILITY);
}
