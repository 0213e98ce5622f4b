/* The tail of an artefact. While the filter waits for its input to settle, an offset and a decaying
 * exponential are fitted to the innovation. The exponential is then taken off every sample. */
#ifndef KF_TAIL_H
#define KF_TAIL_H

#include "kf.h"
#include "kf_math.h"

/* Move on by one sample, and return the spatial sum without the tail. */
KF_INLINE int32_t kf_tail_remove(kf_tail_t *tail, int32_t sum)
{
    tail->size = kf_mul_sub(tail->size, tail->size, tail->decay);
    return kf_sub(sum, tail->size);
}

/* Call in place of kf_quality_update while the filter is calming. */
void kf_tail_fit(kf_t *kf);

#endif
