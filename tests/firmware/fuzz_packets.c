/* Reads all that the parsers offer of any bytes, then takes the same bytes as a stream's arrivals. */
#include <assert.h>

#include "kf_packet.h"
#include "kf_sequence.h"

static volatile uint64_t sink;

static void parse(const uint8_t *bytes, size_t size)
{
    kf_parser_t neurone = {0}, turbolink = {0};
    kf_packet_t packet;
    const kf_packet_kind_t kind = kf_neurone_parse(&neurone, bytes, size, &packet);
    uint32_t i;

    for (i = 0; kind == KF_PACKET_SAMPLES && i < packet.count * packet.channels; i++)
        sink = (uint32_t)kf_neurone_count(&packet, i / packet.channels, i % packet.channels);
    for (i = 0; kind == KF_PACKET_START && i < packet.channels; i++)
        sink = kf_neurone_input(&packet, i) + kf_neurone_kind(&packet, i);
    for (i = 0; kind == KF_PACKET_TRIGGERS && i < packet.count; i++)
        sink = kf_neurone_trigger(&packet, i).code;
    if (kf_turbolink_parse(&turbolink, bytes, size, &packet) == KF_PACKET_SAMPLES) {
        for (i = 0; i < packet.channels + KF_TURBOLINK_AUXILIARY; i++)
            sink = kf_turbolink_bits(&packet, i);
    }
}

/* Four bytes an arrival: the counter's jump and its shift, the samples, and the time that passed. */
static void follow(const uint8_t *bytes, size_t size)
{
    kf_sequence_t sequence;
    uint32_t index = 0xFFFFFF00u, time = 0xFF000000u;

    kf_sequence_start(&sequence, 10000, 15000);
    for (; size >= 4; bytes += 4, size -= 4) {
        const uint32_t count = bytes[2] + 1u;
        index += (uint32_t)(int8_t)bytes[0] << bytes[1] % 32;
        time += bytes[3] < 250 ? bytes[3] * 10000u : bytes[3] * 100000u;
        kf_sequence_stalled(&sequence, time);
        if (kf_sequence_arrive(&sequence, index, count, time) >= 0)
            assert(kf_clock_lateness(&sequence.clock, index + count - 1, time) >= 0);
        index += count;
    }
}

int LLVMFuzzerTestOneInput(const uint8_t *bytes, size_t size)
{
    parse(bytes, size);
    follow(bytes, size);
    return 0;
}
