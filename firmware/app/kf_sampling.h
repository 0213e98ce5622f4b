/* The sample path: from a reading to the core, the outputs and the telemetry. It never waits. */
#ifndef KF_SAMPLING_H
#define KF_SAMPLING_H

#include "kf_app.h"

/* Take a sample that the host sent. Under the lock. */
void kf_app_replay(kf_app_t *app, const kf_reading_t *reading);

#endif
