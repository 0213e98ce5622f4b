/* Samples come as NeurOne Digital Out packets on the board's own Ethernet port. */
#include <string.h>

#include "kf_arming.h"
#include "kf_network.h"
#include "kf_packet.h"

/* The bits that a trigger channel never sets, and that a signal soon does. */
#define NOT_TRIGGER_BITS 0xFF0081u

#define ARP_FRAME_BYTES 42
#define ARP_TYPE 0x0806u
#define ARP_REPLY 2u

static kf_parser_t parser;
static uint32_t amplifier; /* the one sender that is heard; 0 until it is known */

kf_problem_t kf_source_start(void)
{
    memset(&parser, 0, sizeof parser);
    amplifier = KF_AMPLIFIER_ADDRESS;
    return KF_MODELLED || kf_network_start() ? KF_PROBLEM_NONE : KF_PROBLEM_ETHERNET;
}

int kf_source_read(kf_reading_t *reading)
{
    (void)reading;
    return 0;
}

int kf_network_may_send(const uint8_t *frame, size_t size)
{
    return KF_ANSWERS_ARP && size >= ARP_FRAME_BYTES && kf_big_endian(frame + 12, 2) == ARP_TYPE
           && kf_big_endian(frame + 20, 2) == ARP_REPLY
           && kf_big_endian(frame + 38, 4) == KF_AMPLIFIER_ADDRESS;
}

/* With any other number of channels, the inputs may be other electrodes than the tracker's. The
 * amplifier may add its trigger channel, which is always the last. */
static int has_named_channels(const kf_packet_t *packet)
{
    return packet->channels == KF_STREAM_CHANNELS
           || (packet->channels == KF_STREAM_CHANNELS + 1
               && !((uint32_t)kf_neurone_count(packet, 0, KF_STREAM_CHANNELS) & NOT_TRIGGER_BITS));
}

static void take_samples(kf_app_t *app, const kf_packet_t *packet, uint32_t now)
{
    static const uint32_t position[KF_INPUTS] = KF_STREAM_POSITIONS;
    uint32_t sample, input;

    if (kf_app_stream_packet(app, (uint32_t)packet->first, packet->count, now) < 0)
        return;
    for (sample = 0; sample < packet->count; sample++) {
        kf_reading_t reading = {0, 0, {0}};
        for (input = 0; input < KF_INPUTS; input++)
            reading.count[input] = kf_neurone_count(packet, sample, position[input]);
        kf_app_stream_sample(app, &reading);
        kf_port_unlock(); /* an edge may be waiting for its handler */
        kf_port_lock();
    }
}

void kf_neurone_receive(kf_app_t *app, uint32_t sender, const uint8_t *bytes, size_t size)
{
    const uint32_t now = kf_port_now();
    kf_packet_kind_t kind = KF_PACKET_FOREIGN;
    kf_packet_t packet;

    if (!amplifier || sender == amplifier)
        kind = kf_neurone_parse(&parser, bytes, size, &packet);
    if (kind == KF_PACKET_SAMPLES && !has_named_channels(&packet))
        kind = KF_PACKET_CHANNELS;

    kf_port_lock();
    app->stream.malformed += kind >= KF_PACKET_TRUNCATED;
    if (kind == KF_PACKET_SAMPLES) {
        amplifier = sender;
        take_samples(app, &packet, now);
    } else if (kind == KF_PACKET_CHANNELS) {
        app->problem = KF_PROBLEM_CHANNELS;
        kf_app_stop(app, KF_FAULT_CONVERTER);
    } else if (kind == KF_PACKET_START && packet.rate_hz != KF_STREAM_RATE_HZ) {
        kf_app_stop(app, KF_FAULT_RATE);
    }
    kf_port_unlock();
}
