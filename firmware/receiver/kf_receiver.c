/* Read an amplifier's packets into a ring, on a thread that does nothing else.
 * streams/receiver.py calls this, and mirrors kf_receiver_t as far as `sequence`. */
#include <string.h>

#include "kf_packet.h"
#include "kf_ring.h"
#include "kf_sequence.h"

#define LOOK_MS 50
#define CLOCK_TOLERANCE 50000
#define TRIGGERS 256
#define LSL_PACKET 256
#define LSL_TIMEOUT (-1)

enum { NEURONE, TURBOLINK };

typedef struct {
    int64_t index;
    uint32_t source, code;
} kf_amplifier_trigger_t;

typedef struct {
    kf_ring_t *ring;
    uint64_t sender;
    int64_t next;     /* the index after the last sample taken */
    int64_t triggers; /* so far; the newest are in `trigger` */
    kf_amplifier_trigger_t trigger[TRIGGERS];
    uint32_t format, stop;
    uint32_t ended;         /* the amplifier said that it has stopped, and has sent nothing since */
    uint32_t other_senders; /* packets */
    uint32_t other_channels; /* in the last packet that had the wrong number */
    uint32_t counter;        /* the amplifier's own for `next` */
    kf_parser_t parser;
    kf_sequence_t sequence;
} kf_receiver_t;

typedef double (*kf_lsl_pull_t)(void *inlet, float *values, int32_t count, double timeout_s,
                                int32_t *error);

KF_EXPORT size_t kf_receiver_size(void)
{
    return sizeof(kf_receiver_t);
}

KF_EXPORT int64_t kf_ring_written(kf_ring_t *ring)
{
    return KF_LOAD(ring->written);
}

KF_EXPORT void kf_ring_publish(kf_ring_t *ring, int64_t rows)
{
    KF_STORE(ring->written, ring->written + rows);
}

KF_EXPORT void kf_receiver_start(kf_receiver_t *receiver, int32_t period)
{
    kf_sequence_start(&receiver->sequence, period, CLOCK_TOLERANCE);
}

KF_EXPORT kf_packet_kind_t kf_receiver_parse(kf_receiver_t *receiver, const uint8_t *bytes,
                                             size_t size, kf_packet_t *packet)
{
    return (receiver->format == NEURONE ? kf_neurone_parse : kf_turbolink_parse)(
        &receiver->parser, bytes, size, packet);
}

/* Of a Start packet: a channel's input times 256, plus its kind. */
KF_EXPORT uint32_t kf_receiver_describe(const kf_packet_t *packet, uint32_t channel)
{
    return kf_neurone_input(packet, channel) << 8 | kf_neurone_kind(packet, channel);
}

/* Number the rows whose values have been written, and let the readers see them. */
static void publish(kf_receiver_t *receiver, uint32_t count, int64_t arrival, int restarted)
{
    kf_ring_t *ring = receiver->ring;
    uint32_t i;

    for (i = 0; i < count; i++) {
        kf_row_t *row = kf_ring_row(ring, ring->written + i);
        row->index = receiver->next++;
        row->arrival = arrival;
        row->left = count - i;
        row->restarted = restarted && !i;
    }
    kf_ring_publish(ring, count);
}

static void copy_values(const kf_receiver_t *receiver, const kf_packet_t *packet, uint32_t sample)
{
    float *value = kf_ring_values(receiver->ring, receiver->ring->written + sample);
    uint32_t i;

    if (receiver->format == NEURONE) {
        for (i = 0; i < packet->channels; i++)
            value[i] = (float)kf_neurone_count(packet, sample, i);
        return;
    }
    for (i = 0; i < packet->channels + KF_TURBOLINK_AUXILIARY; i++) {
        const uint32_t bits = kf_turbolink_bits(packet, i);
        memcpy(&value[i], &bits, sizeof bits);
    }
    value[i] = (float)(packet->triggers & 0xFFFFFFu);
}

static void take_samples(kf_receiver_t *receiver, const kf_packet_t *packet, int64_t arrival)
{
    kf_sequence_t *sequence = &receiver->sequence;
    const uint32_t restarts = sequence->counts.restarts, first = (uint32_t)packet->first;
    int32_t lost;
    uint32_t i;

    kf_sequence_stalled(sequence, (uint32_t)arrival);
    lost = kf_sequence_arrive(sequence, first, packet->count, (uint32_t)arrival);
    if (lost < 0)
        return;
    for (i = 0; i < packet->count; i++)
        copy_values(receiver, packet, i);
    receiver->next += lost;
    receiver->counter = first + packet->count;
    receiver->ended = 0;
    publish(receiver, packet->count, arrival, sequence->counts.restarts != restarts);
}

static void take_triggers(kf_receiver_t *receiver, const kf_packet_t *packet)
{
    uint32_t i;

    for (i = 0; i < packet->count && receiver->next; i++) {
        const kf_neurone_trigger_t record = kf_neurone_trigger(packet, i);
        kf_amplifier_trigger_t *trigger = &receiver->trigger[receiver->triggers % TRIGGERS];

        trigger->index = receiver->next + (int32_t)((uint32_t)record.sample - receiver->counter);
        trigger->source = record.source;
        trigger->code = record.code;
        KF_STORE(receiver->triggers, receiver->triggers + 1);
    }
}

KF_EXPORT void kf_receiver_take(kf_receiver_t *receiver, const uint8_t *bytes, size_t size,
                                uint64_t sender, int64_t arrival)
{
    kf_packet_t packet;
    kf_packet_kind_t kind;

    if (sender != receiver->sender) {
        receiver->other_senders++;
        return;
    }
    kind = kf_receiver_parse(receiver, bytes, size, &packet);
    if (kind == KF_PACKET_SAMPLES)
        take_samples(receiver, &packet, arrival);
    else if (kind == KF_PACKET_TRIGGERS)
        take_triggers(receiver, &packet);
    else if (kind == KF_PACKET_END)
        receiver->ended = 1;
    else if (kind == KF_PACKET_CHANNELS)
        receiver->other_channels = packet.channels;
}

KF_EXPORT void kf_receiver_run_udp(kf_receiver_t *receiver, int64_t socket)
{
    uint8_t bytes[65536];
    uint64_t sender = 0;

    kf_os_raise_priority(0);
    while (!KF_LOAD(receiver->stop)) {
        const int32_t size = kf_os_receive(socket, bytes, sizeof bytes, LOOK_MS, &sender);

        if (size >= 0)
            kf_receiver_take(receiver, bytes, (size_t)size, sender, kf_os_now());
        else
            kf_sequence_stalled(&receiver->sequence, (uint32_t)kf_os_now());
    }
}

/* LSL has no counter, and most senders stamp a sample when they push it, so a jump in the stamps
 * may be only a delay. It shows a loss where the stamps were exactly even for the second before. */
static int64_t lost_before(double step, double rate_hz, int64_t *even)
{
    const int trusted = (double)*even >= rate_hz;

    *even = step > 0.99 && step < 1.01 ? *even + 1 : 0;
    return trusted && step > 1.5 && step < 60 * rate_hz ? (int64_t)(step - 0.5) : 0;
}

/* Returns liblsl's error, or 0 once stopped. The first pull starts liblsl's own thread, which on
 * POSIX systems inherits the priority. What has come together counts as one packet. */
KF_EXPORT int32_t kf_receiver_run_lsl(kf_receiver_t *receiver, kf_lsl_pull_t pull, void *inlet,
                                      double rate_hz)
{
    kf_ring_t *ring = receiver->ring;
    const uint32_t most = ring->capacity / 8 < LSL_PACKET ? (uint32_t)ring->capacity / 8 : LSL_PACKET;
    double last = 0;
    int64_t even = 0;
    uint32_t count = 0;
    int32_t error = 0;

    kf_os_raise_priority(0);
    while (!KF_LOAD(receiver->stop) && (!error || error == LSL_TIMEOUT)) {
        const int64_t position = ring->written + count;
        float *values = kf_ring_values(ring, position);
        const double stamp =
            pull(inlet, values, (int32_t)ring->channels, count ? 0 : LOOK_MS / 1e3, &error);
        const int64_t lost = stamp ? lost_before((stamp - last) * rate_hz, rate_hz, &even) : 0;

        if (count && (!stamp || lost || count == most)) {
            publish(receiver, count, kf_os_now(), 0);
            count = 0;
        }
        if (stamp) {
            receiver->next += lost;
            kf_ring_row(ring, position)->stamp = last = stamp;
            count++;
        }
    }
    return error == LSL_TIMEOUT ? 0 : error;
}
