/* The optional gates of Gordon et al. 2021: blinks, range and phase stability.
 *
 * A range is taken over the current block and the one before it. That spans between one and two
 * windows, so it misses nothing that a sliding window would see, and needs no buffer. */
#include "kf_gates.h"

enum { WITHIN_BLOCK, NEW_BLOCK, NO_PAST };

static int advance(kf_window_t *window, int32_t length)
{
    const int32_t left = window->left;
    window->left = left > 1 ? left - 1 : length;
    return left > 1 ? WITHIN_BLOCK : left ? NEW_BLOCK : NO_PAST;
}

KF_INLINE int32_t range_with(kf_extent_t *extent, int32_t value, int place)
{
    int32_t low = value, high = value;

    if (place == WITHIN_BLOCK) {
        low = extent->low;
        high = extent->high;
        /* The block's extremes lie within the others, so most samples change nothing. */
        if (value < extent->block_low) {
            extent->block_low = value;
            extent->low = low = value < low ? value : low;
        } else if (value > extent->block_high) {
            extent->block_high = value;
            extent->high = high = value > high ? value : high;
        }
        return high - low;
    }
    if (place == NEW_BLOCK) {
        low = value < extent->block_low ? value : extent->block_low;
        high = value > extent->block_high ? value : extent->block_high;
    }
    extent->low = low;
    extent->high = high;
    extent->block_low = extent->block_high = value;
    return high - low;
}

KF_INLINE int any_range(kf_gates_t *gates, const kf_config_t *config, const int32_t *counts,
                        int place)
{
    const int32_t *const end = counts + config->range_channels;
    const int32_t limit = config->range_limit;
    kf_extent_t *extent = gates->channel;
    int32_t margins = 0;

    for (; counts != end; counts++)
        margins |= limit - range_with(extent++, *counts, place);
    return margins < 0;
}

static int out_of_range(kf_gates_t *gates, const kf_config_t *config, const int32_t *counts)
{
    const int place = advance(&gates->range, config->range_window);
    /* A constant argument takes the test out of the loop over channels. */
    return place == WITHIN_BLOCK ? any_range(gates, config, counts, WITHIN_BLOCK)
           : place == NEW_BLOCK  ? any_range(gates, config, counts, NEW_BLOCK)
                                 : any_range(gates, config, counts, NO_PAST);
}

static int blinking(kf_gates_t *gates, const kf_config_t *config, const int32_t *counts)
{
    const int place = advance(&gates->blink, config->blink_window);
    int32_t i, total = 0;

    for (i = 0; i < config->pairs; i++) {
        const kf_pair_t *pair = &config->pair[i];
        const int32_t value = counts[pair->plus] - (pair->minus < 0 ? 0 : counts[pair->minus]);
        total += range_with(&gates->pair[i], value, place);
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
        blink = config->blink_limit && blinking(gates, config, counts);
        range = config->range_limit && out_of_range(gates, config, counts);
    } else {
        gates->blink.left = gates->range.left = 0;
    }
    return held(&gates->blink, blink, config->blink_hold, KF_GATE_BLINK)
           | held(&gates->range, range, config->range_hold, KF_GATE_RANGE);
}

uint32_t kf_gates_stability(kf_gates_t *gates, const kf_config_t *config, int32_t excess)
{
    if (advance(&gates->stability, config->slip_window) != WITHIN_BLOCK)
        gates->slip = 0;
    gates->slip = kf_add(gates->slip, excess);
    return held(&gates->stability, kf_beyond(gates->slip, config->slip_limit), config->slip_hold,
                KF_GATE_STABILITY);
}
