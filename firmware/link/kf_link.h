/* The device's end of the serial link: frames, checksums, replies and repeats. It knows no
 * commands, so any firmware can use it. docs/reference/serial-protocol.md has the format.
 *
 * Call everything from one context. Nothing blocks. Assumes a little-endian processor. */
#ifndef KF_LINK_H
#define KF_LINK_H

#include <stddef.h>
#include <stdint.h>

#define KF_LINK_VERSION 1
#define KF_LINK_WORDS 1536 /* the longest payload */
#define KF_LINK_FROM_DEVICE 0x80u
#define KF_LINK_STREAM 0x20u /* with tag 0, a type with this bit is never answered */

/* The first word of every reply. Each firmware adds its own from KF_RESULT_OWN. */
enum { KF_RESULT_OK, KF_RESULT_VERSION, KF_RESULT_UNKNOWN, KF_RESULT_MALFORMED };
#define KF_RESULT_OWN 16

/* Move as many bytes as can be moved at once, and return how many that was. */
typedef size_t (*kf_read_t)(uint8_t *bytes, size_t room);
typedef size_t (*kf_write_t)(const uint8_t *bytes, size_t count);

typedef struct {
    uint8_t version, type;
    uint16_t tag;
    uint32_t word[KF_LINK_WORDS + 1]; /* the checksum follows the last word in use */
} kf_frame_t;

typedef struct {
    uint32_t type, count;
    int stream;           /* it must not be answered */
    const uint32_t *word; /* holds until the next kf_link_receive */
} kf_request_t;

typedef struct {
    uint32_t rejected; /* frames that were corrupt, cut short or too long; wraps */
    int backed_up;     /* a reply was still waiting to be sent when the last request came */

    /* The rest is private. */
    kf_read_t read;
    kf_write_t write;
    kf_frame_t in, reply;
    size_t in_size, reply_words;
    uint32_t answered; /* the checksum of the request that `reply` answers */
    int reply_due;
    uint8_t run, run_left; /* the COBS block being decoded: its code, and the bytes to come */
    size_t out_size, out_sent;
    uint8_t out[sizeof(kf_frame_t) + sizeof(kf_frame_t) / 254 + 3];
} kf_link_t;

void kf_link_start(kf_link_t *link, kf_read_t read, kf_write_t write);

/* Returns 1 with a new request, which the caller must answer with kf_link_reply unless it belongs
 * to a stream. A repeat of the last request and a request of another version are answered here, and
 * never returned. */
int kf_link_receive(kf_link_t *link, kf_request_t *request);

/* Answer the last request with `result` and then `count` words; count < KF_LINK_WORDS. */
void kf_link_reply(kf_link_t *link, uint32_t result, const void *words, size_t count);

/* Write what the wire will take, replies first. Returns 1 if nothing is left. */
int kf_link_flush(kf_link_t *link);

/* Send a frame that nobody asked for. Only after kf_link_flush has returned 1. */
void kf_link_send(kf_link_t *link, uint32_t type, const void *words, size_t count);

#endif
