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
KF_INLINE int32_t widen(kf_extent_t *extent, int32_t value, int32_t place)
{
    if (place != WITHIN_BLOCK) {
        const int32_t low = extent->block_low, high = extent->block_high;

        extent->low = place == NEW_BLOCK && low < value ? low : value;
        extent->high = place == NEW_BLOCK && high > value ? high : value;
        extent->block_low = extent->block_high = value;
    } else if (value < extent->block_low) {
        extent->block_low = value;
        extent->low = value < extent->low ? value : extent->low;
    } else if (value > extent->block_high) {
        extent->block_high = value;
        extent->high = value > extent->high ? value : extent->high;
    }
    return extent->high - extent->low;
}

/* Close a signal's round. Returns its range, in eights of counts. */
KF_INLINE int32_t range_of(kf_watched_t *watch, const kf_config_t *config, uint32_t total,
                           int32_t place)
{
    const int32_t sum = (int32_t)(total - watch->total), old = watch->old;
    const int32_t outer =
        kf_mul_add(kf_mul(sum, config->watch_outer), watch->older, config->watch_outer);

    watch->total = total;
    watch->old = sum;
    watch->older = old;
    return widen(&watch->extent, kf_mul_add(outer, old, config->watch_middle), place);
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

KF_INLINE int out_of_range(kf_gates_t *gates, const kf_config_t *config, const kf_input_t *input)
{
    const int32_t place = place_in(gates, &gates->range);
    int32_t i;
    int beyond = 0;

    for (i = gates->turn; i < config->range_channels; i += config->watch_stride)
        beyond |= range_of(&gates->channel[i], config, input->channel[i].total, place)
                  > config->range_limit;
    return beyond;
}

KF_INLINE int blinking(kf_gates_t *gates, const kf_config_t *config, const kf_input_t *input)
{
    const int32_t place = place_in(gates, &gates->blink);
    int32_t i, ranges = 0;

    for (i = 0; i < config->pairs; i++) {
        const kf_pair_t *pair = &config->pair[i];
        const uint32_t minus = pair->minus < 0 ? 0 : input->channel[pair->minus].total;

        ranges = kf_add(ranges, range_of(&gates->pair[i], config,
                                         input->channel[pair->plus].total - minus, place));
    }
    return ranges > config->blink_limit;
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

KF_INLINE uint32_t artefacts(kf_gates_t *gates, const kf_config_t *config, const kf_input_t *input)
{
    int blink = 0, range = 0;

    if (input) {
        next_turn(gates, config);
        blink = config->blink_limit && gates->turn == 0 && blinking(gates, config, input);
        range = config->range_limit && out_of_range(gates, config, input);
    } else {
        gates->rounds = 0;
    }
    return held(&gates->blink, blink, config->blink_hold, KF_GATE_BLINK)
           | held(&gates->range, range, config->range_hold, KF_GATE_RANGE);
}

KF_INLINE uint32_t stability(kf_gates_t *gates, const kf_config_t *config, int32_t excess)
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

uint32_t kf_gates_optional(kf_gates_t *gates, const kf_config_t *config, const kf_input_t *input,
                           int32_t excess)
{
    const uint32_t closed = config->slip_limit ? stability(gates, config, excess) : 0;

    return (config->blink_limit | config->range_limit) ? closed | artefacts(gates, config, input)
                                                       : closed;
}
