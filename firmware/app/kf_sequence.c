#include "kf_sequence.h"

/* Dropped packets that follow one another for this long, with none taken between them, are the
 * counter's new course. A burst of duplicates is over sooner. */
#define RIVAL_TICKS 500000u

/* No stream is silent for 2^24 samples (56 minutes at 5 kHz) and then taken for the same. */
#define LONGEST_GAP 0x1000000

void kf_sequence_start(kf_sequence_t *sequence, int32_t period, int32_t tolerance)
{
    static const kf_sequence_counts_t none = {0};

    sequence->counts = none;
    sequence->running = sequence->silent = sequence->ordered = 0;
    sequence->slip = 0;
    sequence->gap = sequence->gap_first = sequence->rival_packets = 0;
    kf_clock_start(&sequence->clock, period, tolerance);
}

int kf_sequence_stalled(kf_sequence_t *sequence, uint32_t now)
{
    if (!sequence->running || sequence->silent
        || (int32_t)(now - sequence->arrived) <= (int32_t)KF_SILENCE_TICKS)
        return 0;
    sequence->silent = 1;
    sequence->counts.stalls++;
    kf_clock_restart(&sequence->clock);
    return 1;
}

/* A gap is real only if there has been time for it: no sample can come from the future. */
static int credible(const kf_sequence_t *sequence, int32_t gap, uint32_t last, uint32_t time)
{
    const kf_clock_t *clock = &sequence->clock;
    const int64_t slack = clock->locked ? clock->tolerance : (int64_t)KF_SILENCE_TICKS;

    return gap < LONGEST_GAP && kf_clock_lateness(clock, last, time) >= -slack;
}

/* Count a packet that does not belong. Returns 1 if it shows that the counter has restarted. */
static int restarted(kf_sequence_t *sequence, uint32_t first, uint32_t count, uint32_t time)
{
    const uint32_t behind = sequence->next - first;
    const uint32_t near = KF_SILENCE_TICKS / (uint32_t)sequence->clock.nominal + count;
    const int far = behind > near && 0u - behind > near;

    if (!sequence->rival_packets || first - sequence->rival_next > 4 * count) {
        sequence->rival_packets = 0;
        sequence->rival_since = time;
        sequence->before_rival = sequence->counts;
    }
    sequence->rival_next = first + count;
    if (sequence->rival_packets++ && (far || time - sequence->rival_since >= RIVAL_TICKS)) {
        sequence->before_rival.stalls = sequence->counts.stalls;
        sequence->counts = sequence->before_rival;
        return 1;
    }
    if (far || (int32_t)behind < 0)
        sequence->counts.stray++;
    else if (first - sequence->gap_first < sequence->gap)
        sequence->counts.reordered++;
    else
        sequence->counts.repeated++;
    return 0;
}

static int32_t restart(kf_sequence_t *sequence, uint32_t count, uint32_t time)
{
    const uint32_t periods = (time - sequence->arrived) / (uint32_t)sequence->clock.nominal;

    sequence->counts.restarts++;
    sequence->gap = 0;
    kf_clock_restart(&sequence->clock);
    return periods > count && !sequence->silent ? (int32_t)(periods - count) : 1;
}

int32_t kf_sequence_arrive(kf_sequence_t *sequence, uint32_t first, uint32_t count, uint32_t time)
{
    const uint32_t last = first + count - 1;
    int32_t lost = sequence->running ? (int32_t)(first - sequence->next) : 0;

    if (lost > 0 && credible(sequence, lost, last, time)) {
        sequence->gap_first = sequence->next;
        sequence->gap = (uint32_t)lost;
    } else if (lost > 0 && sequence->ordered) {
        kf_clock_restart(&sequence->clock);
    } else if (lost) {
        if (!sequence->silent && !restarted(sequence, first, count, time))
            return -1;
        lost = restart(sequence, count, time);
    }
    sequence->counts.lost += (uint32_t)lost;
    sequence->running = 1;
    sequence->silent = 0;
    sequence->rival_packets = 0;
    sequence->next = last + 1;
    sequence->arrived = time;
    sequence->slip = kf_clock_arrive(&sequence->clock, last, time);
    sequence->counts.slips += sequence->slip != 0;
    return lost;
}
