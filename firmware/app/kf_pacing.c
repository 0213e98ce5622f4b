#include "kf_pacing.h"

/* The first sample also waits for the converter's filter to settle, which takes 4 periods. */
#define FIRST_SAMPLE_TICKS (KF_STALL_TICKS + 5 * KF_PERIOD)

/* A replayed sample is dated this far ahead: time enough to set an edge, and to absorb jitter. */
#define REPLAY_AHEAD_MIN (1 * KF_TICKS_PER_MS)
#define REPLAY_AHEAD_MAX (50 * KF_TICKS_PER_MS)

void kf_pacing_restart(kf_pacing_t *pacing, uint32_t now)
{
    pacing->time = now;
    pacing->period = KF_PERIOD;
    pacing->running = pacing->wrong_rate = 0;
    pacing->span = pacing->sum = pacing->regular = pacing->irregular = 0;
}

/* Dropouts stay out of the mean. But a converter at half or twice the rate looks like nothing but
 * dropouts or glitches, so too many of them are a wrong rate. */
static void measure(kf_pacing_t *pacing, uint32_t interval)
{
    if (interval >= KF_PERIOD - KF_PERIOD / 4 && interval <= KF_PERIOD + KF_PERIOD / 4) {
        pacing->sum += interval;
        pacing->regular++;
    } else {
        pacing->irregular++;
    }
    if (pacing->regular == KF_RATE_WINDOW) {
        pacing->span = pacing->sum;
        pacing->period = (int32_t)(pacing->sum / KF_RATE_WINDOW);
        pacing->wrong_rate = 0;
    } else if (pacing->irregular == KF_RATE_WINDOW / 2) {
        pacing->wrong_rate = 1;
    } else {
        return;
    }
    pacing->sum = pacing->regular = pacing->irregular = 0;
}

int32_t kf_pacing_arrive(kf_pacing_t *pacing, uint32_t time)
{
    const uint32_t interval = time - pacing->time, period = (uint32_t)pacing->period;
    uint32_t lost = 0;

    if (pacing->running) {
        measure(pacing, interval);
        if (interval < period - period / 4)
            return -1;
        lost = (interval - period / 2) / period;
    }
    pacing->running = 1;
    pacing->time = time;
    pacing->missed += lost;
    return (int32_t)lost;
}

void kf_pacing_replay(kf_pacing_t *pacing, uint32_t now)
{
    const int32_t ahead = kf_elapsed(now, pacing->time + KF_PERIOD);

    /* Further ahead than the last sample can have put it: that one was over 214 s ago. */
    if (ahead < REPLAY_AHEAD_MIN || ahead > REPLAY_AHEAD_MAX + KF_PERIOD)
        pacing->time = now + REPLAY_AHEAD_MIN;
    else
        pacing->time = now + (uint32_t)(ahead < REPLAY_AHEAD_MAX ? ahead : REPLAY_AHEAD_MAX);
}

int kf_pacing_stalled(const kf_pacing_t *pacing, uint32_t now)
{
    return now - pacing->time > (uint32_t)(pacing->running ? KF_STALL_TICKS : FIRST_SAMPLE_TICKS);
}
