/* The sample path: from a reading to the core, the outputs and the telemetry. It never waits. */
#ifndef KF_SAMPLING_H
#define KF_SAMPLING_H

#include "kf_app.h"

/* Take the sample of `time`, with `flags` for kf_step beside the reading's own. Returns the ticks
 * from `time` to the decision. In a handler, or under the lock. */
int32_t kf_app_step(kf_app_t *app, uint32_t time, const kf_reading_t *reading, uint32_t flags);

/* Take a sample that the host sent. Under the lock. */
void kf_app_replay(kf_app_t *app, const kf_reading_t *reading);

#endif
