#include "kf_packet.h"

const char *kf_packet_name(kf_packet_kind_t kind)
{
    static const char *const names[KF_PACKET_KINDS] = {
        "samples", "start", "triggers", "end", "hardware", "empty", "truncated", "foreign", "channels",
    };
    return (unsigned)kind < KF_PACKET_KINDS ? names[kind] : "unknown";
}

kf_packet_kind_t kf_parser_count(kf_parser_t *parser, kf_packet_kind_t kind,
                                 const kf_packet_t *packet)
{
    if (kind == KF_PACKET_SAMPLES || kind == KF_PACKET_START) {
        if (!parser->channels)
            parser->channels = packet->channels;
        if (packet->channels != parser->channels)
            kind = KF_PACKET_CHANNELS;
    }
    parser->seen[kind]++;
    return kind;
}
