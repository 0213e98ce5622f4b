/* Samples that come in packets, from an amplifier with a clock of its own. For builds in which
 * KF_STREAMED is 1. In a handler, or under the lock.
 *
 * A sample's time comes from its index (kf_clock.h), never from its arrival. Every edge is put off
 * by KF_EDGE_DELAY, which must cover the length of a packet and the usual jitter. A pulse whose
 * time has passed even so is withheld. The device cannot be armed until the clock is locked. A
 * stall, or packets that stay later than KF_EDGE_DELAY, disarm it with KF_FAULT_STALL. */
#ifndef KF_STREAM_H
#define KF_STREAM_H

#include "kf_app.h"

#ifdef __cplusplus
extern "C" {
#endif

/* A packet of `count` samples from index `first` arrived at `time`. Returns -1 if it must be
 * dropped. Otherwise it returns how many samples are missing before it, and kf_app_stream_sample
 * must be called for each of its samples. Missing samples get numbers in the log too. */
int32_t kf_app_stream_packet(kf_app_t *app, uint32_t first, uint32_t count, uint32_t time);
void kf_app_stream_sample(kf_app_t *app, const kf_reading_t *reading);

/* A board's network stack provides this, for the source `neurone`: hand what has arrived to
 * kf_neurone_receive. Main loop, unlocked. Never waits. */
void kf_network_poll(kf_app_t *app);

/* For the application itself. */
void kf_app_stream_start(kf_app_t *app);
void kf_app_stream_supervise(kf_app_t *app, uint32_t now);

#ifdef __cplusplus
}
#endif
#endif
