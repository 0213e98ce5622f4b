/* What Python needs to run the core on a PC: many samples a call, and the size of the memory. */
#include "kf.h"

int32_t kf_batch_size(void);
void kf_batch_run(kf_t *kf, const int32_t *counts, const uint32_t *flags, int32_t samples,
                  kf_output_t *out);
void kf_batch_status(const kf_t *kf, uint32_t *words);

int32_t kf_batch_size(void)
{
    return (int32_t)sizeof(kf_t);
}

void kf_batch_run(kf_t *kf, const int32_t *counts, const uint32_t *flags, int32_t samples,
                  kf_output_t *out)
{
    for (; samples > 0; samples--, counts += kf->config->channels)
        kf_step(kf, counts, *flags++, out++);
}

/* The fault, then the crossings that each gate refused. */
void kf_batch_status(const kf_t *kf, uint32_t *words)
{
    int gate;

    *words++ = (uint32_t)kf->guard.fault;
    for (gate = 0; gate < KF_GATE_COUNT; gate++)
        *words++ = kf->blocked[gate];
}
