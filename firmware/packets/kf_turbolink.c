/* Brain Products' TurboLink: 32-bit words that hold a token, the sample's index, the trigger bits,
 * the auxiliary channels and then the EEG. The token shows the byte order. */
#include "kf_packet.h"

#define TOKEN 0x50u
#define HEAD_WORDS 3u
#define EEG_AT (4 * (HEAD_WORDS + KF_TURBOLINK_AUXILIARY))

static uint32_t word(const kf_packet_t *packet, uint32_t index)
{
    const uint8_t *bytes = packet->body + 4 * index;

    if (packet->big_endian)
        return (uint32_t)kf_big_endian(bytes, 4);
    return bytes[0] | (uint32_t)bytes[1] << 8 | (uint32_t)bytes[2] << 16 | (uint32_t)bytes[3] << 24;
}

static kf_packet_kind_t decode(const uint8_t *bytes, size_t size, kf_packet_t *packet)
{
    if (size < 4)
        return size ? KF_PACKET_TRUNCATED : KF_PACKET_EMPTY;
    packet->body = bytes;
    packet->big_endian = bytes[0] != TOKEN;
    if (word(packet, 0) != TOKEN)
        return KF_PACKET_FOREIGN;
    if (size <= EEG_AT || size % 4)
        return KF_PACKET_TRUNCATED;
    packet->channels = (uint32_t)((size - EEG_AT) / 4);
    packet->count = 1;
    packet->first = word(packet, 1);
    packet->triggers = word(packet, 2);
    return KF_PACKET_SAMPLES;
}

kf_packet_kind_t kf_turbolink_parse(kf_parser_t *parser, const uint8_t *bytes, size_t size,
                                    kf_packet_t *packet)
{
    static const kf_packet_t nothing = {0};

    *packet = nothing;
    return kf_parser_count(parser, decode(bytes, size, packet), packet);
}

uint32_t kf_turbolink_bits(const kf_packet_t *packet, uint32_t channel)
{
    return word(packet, channel < packet->channels ? EEG_AT / 4 + channel
                                                   : HEAD_WORDS + channel - packet->channels);
}
