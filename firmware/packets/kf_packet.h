/* The UDP packets of amplifiers: NeurOne Digital Out, and Brain Products' TurboLink.
 *
 * Freestanding C99. A parser reads only the `size` bytes that it is given, and copies no samples:
 * a kf_packet_t points into those bytes. The order of packets is the business of kf_sequence.h. */
#ifndef KF_PACKET_H
#define KF_PACKET_H

#include <stddef.h>
#include <stdint.h>

#ifdef __cplusplus
extern "C" {
#endif

typedef enum {
    KF_PACKET_SAMPLES,
    KF_PACKET_START,    /* NeurOne: the rate, and each channel's input and kind */
    KF_PACKET_TRIGGERS, /* NeurOne */
    KF_PACKET_END,      /* NeurOne: the measurement has stopped */
    KF_PACKET_HARDWARE, /* NeurOne: the state of a SyncBox's clock */
    KF_PACKET_EMPTY,    /* NeurOne may begin with one */
    /* The rest must not be used. */
    KF_PACKET_TRUNCATED, /* shorter than its header says */
    KF_PACKET_FOREIGN,   /* not of this protocol, or from another unit */
    KF_PACKET_CHANNELS,  /* not the stream's number of channels; `channels` is the packet's */
    KF_PACKET_KINDS
} kf_packet_kind_t;

/* The fields that a kind of packet lacks are zero. */
typedef struct {
    uint32_t channels;
    uint32_t count;    /* samples of each channel, or trigger records */
    uint64_t first;    /* the first sample's index; in End, the number of samples sent */
    uint64_t time_us;  /* NeurOne: of the first sample, on the amplifier's clock */
    uint32_t sequence; /* NeurOne: the packet's number */
    uint32_t rate_hz;  /* Start */
    uint32_t triggers; /* TurboLink: the trigger bits */

    /* The rest is private. */
    const uint8_t *body, *kinds;
    int big_endian;
} kf_packet_t;

/* What is remembered of one sender. Start with zeros. */
typedef struct {
    uint32_t channels; /* set it to insist on a number; otherwise the first packet sets it */
    uint32_t unit;     /* NeurOne: 1 + the number of the unit whose samples came first */
    uint32_t seen[KF_PACKET_KINDS]; /* each wraps */
} kf_parser_t;

/* A lower-case name for logs, such as "truncated". */
const char *kf_packet_name(kf_packet_kind_t kind);

/* NeurOne. Start is optional: the samples can be read without it. */

#define KF_NEURONE_NO_KIND 0xFFu

typedef struct {
    uint64_t time_us, sample;
    uint32_t source; /* 1 port A, 2 port B, 3 parallel, 4 the SyncBox's button, 5 its input */
    uint32_t mode;   /* 1 stimulus, 2 video, 3 mute, 4 parallel, 5 output */
    uint32_t code;   /* of the parallel port */
} kf_neurone_trigger_t;

kf_packet_kind_t kf_neurone_parse(kf_parser_t *parser, const uint8_t *bytes, size_t size,
                                  kf_packet_t *packet);
/* Samples: a signed 24-bit count. Both indices are from 0, and must be within the packet. */
int32_t kf_neurone_count(const kf_packet_t *packet, uint32_t sample, uint32_t channel);
/* Start: a channel's input on the amplifier, from 1. */
uint32_t kf_neurone_input(const kf_packet_t *packet, uint32_t channel);
/* Start: 0 EXG AC, 1 EXG DC, 8 Tesla AC, 9 Tesla DC, 0x80 triggers, or KF_NEURONE_NO_KIND. */
uint32_t kf_neurone_kind(const kf_packet_t *packet, uint32_t channel);
/* Triggers: one record. */
kf_neurone_trigger_t kf_neurone_trigger(const kf_packet_t *packet, uint32_t record);

/* TurboLink, in either byte order, with one sample in a packet. `channels` counts the EEG
 * channels, and the auxiliary ones follow them. The layout is known from one source only. */

#define KF_TURBOLINK_AUXILIARY 8u

kf_packet_kind_t kf_turbolink_parse(kf_parser_t *parser, const uint8_t *bytes, size_t size,
                                    kf_packet_t *packet);
/* The bits of a single-precision number of µV, which may be infinite or not a number. */
uint32_t kf_turbolink_bits(const kf_packet_t *packet, uint32_t channel);

/* For the parsers. */

static inline uint64_t kf_big_endian(const uint8_t *bytes, size_t size)
{
    uint64_t value = 0;
    while (size--)
        value = value << 8 | *bytes++;
    return value;
}

/* Hold the packet to the stream's number of channels, and count it. Returns its final kind. */
kf_packet_kind_t kf_parser_count(kf_parser_t *parser, kf_packet_kind_t kind,
                                 const kf_packet_t *packet);

#ifdef __cplusplus
}
#endif
#endif
