/* What Python needs to run the core on a PC: many samples a call, and the size of the memory. */
#include "kf.h"

typedef struct {
    kf_output_t out;
    int32_t sample;
} kf_batch_event_t;

int32_t kf_batch_size(void);
int32_t kf_batch_run(kf_t *kf, const int32_t *counts, const uint32_t *flags, int32_t samples,
                     kf_output_t *out, kf_batch_event_t *events);
void kf_batch_status(const kf_t *kf, uint32_t *words);

int32_t kf_batch_size(void)
{
    return (int32_t)sizeof(kf_t);
}

/* Volatile, or the compiler would call memcpy. */
static void copy(kf_output_t *to, const kf_output_t *from)
{
    uint32_t i;

    for (i = 0; i < sizeof *to; i++)
        ((volatile unsigned char *)to)[i] = ((const unsigned char *)from)[i];
}

/* Returns the number of events. `events` needs room for KF_HARD_BURST a sample. */
int32_t kf_batch_run(kf_t *kf, const int32_t *counts, const uint32_t *flags, int32_t samples,
                     kf_output_t *out, kf_batch_event_t *events)
{
    int32_t sample, count = 0;

    for (sample = 0; sample < samples; sample++, counts += kf->config->channels) {
        kf_output_t next;

        kf_step(kf, counts, flags[sample], &out[sample]);
        if (out[sample].event == KF_EVENT_NONE)
            continue;
        for (copy(&next, &out[sample]); next.event != KF_EVENT_NONE; kf_next_event(kf, &next)) {
            copy(&events[count].out, &next);
            events[count++].sample = sample;
        }
    }
    return count;
}

/* The fault, then the crossings that each gate refused. */
void kf_batch_status(const kf_t *kf, uint32_t *words)
{
    int gate;

    *words++ = (uint32_t)kf->guard.fault;
    for (gate = 0; gate < KF_GATE_COUNT; gate++)
        *words++ = kf->blocked[gate];
}
