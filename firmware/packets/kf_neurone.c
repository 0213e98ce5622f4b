/* Bittium's NeurOne Digital Out, after appendix 10 of the manual 800581. All is big-endian.
 * Byte 0 is the packet's type, and byte 1 the number of the unit that sent it. */
#include "kf_packet.h"

enum { START = 1, SAMPLES, TRIGGERS, END, HARDWARE };

#define START_HEAD 18u
#define SAMPLES_HEAD 28u
#define TRIGGERS_HEAD 8u
#define TRIGGER_BYTES 20u
#define END_HEAD 4u
#define HARDWARE_HEAD 4u
#define LAST_UNIT 10u

static uint32_t field(const uint8_t *bytes, size_t size)
{
    return (uint32_t)kf_big_endian(bytes, size);
}

static kf_packet_kind_t sized(kf_packet_kind_t kind, size_t size, uint64_t expected)
{
    return size == expected ? kind : size < expected ? KF_PACKET_TRUNCATED : KF_PACKET_FOREIGN;
}

static kf_packet_kind_t start(const uint8_t *bytes, size_t size, kf_packet_t *packet)
{
    if (size < START_HEAD)
        return KF_PACKET_TRUNCATED;
    packet->rate_hz = field(bytes + 4, 4);
    packet->channels = field(bytes + 16, 2);
    packet->body = bytes + START_HEAD;
    if (!packet->rate_hz || !packet->channels)
        return KF_PACKET_FOREIGN;
    /* NeuroSimo's simulator leaves the kinds out. */
    if (size <= START_HEAD + 2 * packet->channels)
        return sized(KF_PACKET_START, size, START_HEAD + 2 * packet->channels);
    packet->kinds = packet->body + 2 * packet->channels;
    return sized(KF_PACKET_START, size, START_HEAD + 3 * packet->channels);
}

static kf_packet_kind_t samples(const uint8_t *bytes, size_t size, kf_packet_t *packet)
{
    if (size < SAMPLES_HEAD)
        return KF_PACKET_TRUNCATED;
    packet->sequence = field(bytes + 4, 4);
    packet->channels = field(bytes + 8, 2);
    packet->count = field(bytes + 10, 2);
    packet->first = kf_big_endian(bytes + 12, 8);
    packet->time_us = kf_big_endian(bytes + 20, 8);
    packet->body = bytes + SAMPLES_HEAD;
    if (!packet->channels || !packet->count)
        return KF_PACKET_FOREIGN;
    return sized(KF_PACKET_SAMPLES, size,
                 SAMPLES_HEAD + (uint64_t)3 * packet->channels * packet->count);
}

static kf_packet_kind_t triggers(const uint8_t *bytes, size_t size, kf_packet_t *packet)
{
    if (size < TRIGGERS_HEAD)
        return KF_PACKET_TRUNCATED;
    packet->count = field(bytes + 2, 2);
    packet->body = bytes + TRIGGERS_HEAD;
    return sized(KF_PACKET_TRIGGERS, size, TRIGGERS_HEAD + TRIGGER_BYTES * packet->count);
}

static kf_packet_kind_t end(const uint8_t *bytes, size_t size, kf_packet_t *packet)
{
    if (size == END_HEAD) /* as NeuroSimo's simulator sends it */
        return KF_PACKET_END;
    if (size == END_HEAD + 8)
        packet->first = kf_big_endian(bytes + END_HEAD, 8);
    return sized(KF_PACKET_END, size, END_HEAD + 8);
}

static kf_packet_kind_t decode(const uint8_t *bytes, size_t size, kf_packet_t *packet)
{
    if (!size)
        return KF_PACKET_EMPTY;
    if (size > 1 && bytes[1] > LAST_UNIT)
        return KF_PACKET_FOREIGN;
    switch (bytes[0]) {
    case START:
        return start(bytes, size, packet);
    case SAMPLES:
        return samples(bytes, size, packet);
    case TRIGGERS:
        return triggers(bytes, size, packet);
    case END:
        return end(bytes, size, packet);
    case HARDWARE: /* its length depends on its subtype, and nothing in it is needed */
        return size < HARDWARE_HEAD ? KF_PACKET_TRUNCATED : KF_PACKET_HARDWARE;
    default:
        return KF_PACKET_FOREIGN;
    }
}

kf_packet_kind_t kf_neurone_parse(kf_parser_t *parser, const uint8_t *bytes, size_t size,
                                  kf_packet_t *packet)
{
    static const kf_packet_t nothing = {0};
    kf_packet_kind_t kind;

    *packet = nothing;
    kind = decode(bytes, size, packet);
    if (kind < KF_PACKET_EMPTY && parser->unit && parser->unit != bytes[1] + 1u)
        kind = KF_PACKET_FOREIGN;
    kind = kf_parser_count(parser, kind, packet);
    if (kind == KF_PACKET_SAMPLES)
        parser->unit = bytes[1] + 1u;
    return kind;
}

int32_t kf_neurone_count(const kf_packet_t *packet, uint32_t sample, uint32_t channel)
{
    const uint32_t bits = field(packet->body + 3 * ((size_t)sample * packet->channels + channel), 3);
    return (int32_t)(bits ^ 0x800000u) - 0x800000;
}

uint32_t kf_neurone_input(const kf_packet_t *packet, uint32_t channel)
{
    return field(packet->body + 2 * channel, 2);
}

uint32_t kf_neurone_kind(const kf_packet_t *packet, uint32_t channel)
{
    return packet->kinds ? packet->kinds[channel] : KF_NEURONE_NO_KIND;
}

kf_neurone_trigger_t kf_neurone_trigger(const kf_packet_t *packet, uint32_t record)
{
    const uint8_t *bytes = packet->body + TRIGGER_BYTES * record;
    kf_neurone_trigger_t trigger;

    trigger.time_us = kf_big_endian(bytes, 8);
    trigger.sample = kf_big_endian(bytes + 8, 8);
    trigger.source = (uint32_t)bytes[16] >> 4;
    trigger.mode = bytes[16] & 15u;
    trigger.code = bytes[17];
    return trigger;
}
