/* What `kfgen cost` links beside the core, to steer one step onto its longest paths. */
#include <stddef.h>

#include "kf.h"
#include "kf_math.h"

kf_t kf_probe_state;
/* For the upper bound: a loop's counter, and two words whose values go together. */
const uint32_t kf_probe_offsets[] = {
    offsetof(kf_t, gates.turn), offsetof(kf_t, trigger.position), offsetof(kf_t, filter.mode),
};

void kf_probe_provoke(kf_t *kf, uint32_t bits);

/* Each bit brings forward something that happens only now and then. */
void kf_probe_provoke(kf_t *kf, uint32_t bits)
{
    const kf_config_t *config = kf->config;

    kf->guard.left = config->budget;
    kf->guard.pulses = 0;
    if (bits & 1u) {
        /* Every gate is open, and the target is about to be crossed. */
        kf->gates.hold = kf->gates.blank = kf->gates.slip = 0;
        kf->gates.blink.hold = kf->gates.range.hold = kf->gates.stability.hold = 0;
        kf->filter.quality.closed = 0;
        kf->filter.quality.mean.value = 0;
        kf->guard.since = config->min_interval;
        kf->trigger.to_go = kf->trigger.step + kf->trigger.step / 2;
        kf->trigger.threshold = config->threshold_floor;
    }
    if (bits & 2u)
        kf->gates.blink.left = kf->gates.range.left = kf->gates.stability.left = 1;
    if (bits & 4u)
        kf->filter.wait = 1;
    if (bits & 16u) {
        /* The slow update is due, and any tail has all the points for a fit. */
        kf->filter.quality.updated = kf->samples - kf->filter.quality.between;
        kf->filter.tail.last = kf_add(kf->filter.latest, kf->filter.tail.size) + KF_POW2(26);
        kf->filter.tail.change = -KF_POW2(27);
        kf->filter.tail.points = 2;
    }
    if ((bits & 8u) && kf->trigger.position > 0) {
        kf->trigger.next_edge = kf->guard.period;
        kf->guard.since = config->gap;
    }
}
