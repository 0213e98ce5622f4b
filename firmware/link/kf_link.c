#include "kf_link.h"

#include <string.h>

#define LONGEST_RUN 0xFFu
#define BYTES_PER_CALL 256 /* so that a flood cannot hold up the caller's loop */

/* The CRC-32 of zlib and Ethernet, four bits at a time. */
static uint32_t crc32(uint32_t crc, const void *data, size_t size)
{
    static const uint32_t table[16] = {
        0x00000000u, 0x1DB71064u, 0x3B6E20C8u, 0x26D930ACu, 0x76DC4190u, 0x6B6B51F4u,
        0x4DB26158u, 0x5005713Cu, 0xEDB88320u, 0xF00F9344u, 0xD6D6A3E8u, 0xCB61B38Cu,
        0x9B64C2B0u, 0x86D3D2D4u, 0xA00AE278u, 0xBDBDF21Cu,
    };
    const uint8_t *byte = data;

    crc = ~crc;
    while (size--) {
        crc ^= *byte++;
        crc = (crc >> 4) ^ table[crc & 15u];
        crc = (crc >> 4) ^ table[crc & 15u];
    }
    return ~crc;
}

/* COBS-encode onto `out`. `code` is where the open block's length goes; returns the next such. */
static size_t stuff(kf_link_t *link, size_t code, const void *data, size_t size)
{
    const uint8_t *byte = data;

    for (; size--; byte++) {
        if (*byte)
            link->out[link->out_size++] = *byte;
        if (!*byte || link->out_size - code == LONGEST_RUN) {
            link->out[code] = (uint8_t)(link->out_size - code);
            code = link->out_size++;
        }
    }
    return code;
}

static void encode(kf_link_t *link, uint32_t type, uint32_t tag, const void *words, size_t count)
{
    const uint32_t header = KF_LINK_VERSION | (type | KF_LINK_FROM_DEVICE) << 8 | tag << 16;
    const uint32_t crc = crc32(crc32(0, &header, sizeof header), words, 4 * count);
    size_t code;

    link->out[0] = 0; /* ends any noise that came before */
    link->out_size = 2;
    link->out_sent = 0;
    code = stuff(link, 1, &header, sizeof header);
    code = stuff(link, code, words, 4 * count);
    code = stuff(link, code, &crc, sizeof crc);
    link->out[code] = (uint8_t)(link->out_size - code);
    link->out[link->out_size++] = 0;
}

/* The size stops one past the frame's, which no whole frame has. */
static void keep(kf_link_t *link, uint8_t byte)
{
    if (link->in_size < sizeof link->in)
        ((uint8_t *)&link->in)[link->in_size] = byte;
    if (link->in_size <= sizeof link->in)
        link->in_size++;
}

static void unstuff(kf_link_t *link, uint8_t byte)
{
    if (link->run_left) {
        link->run_left--;
        keep(link, byte);
        return;
    }
    if (link->run && link->run != LONGEST_RUN)
        keep(link, 0);
    link->run = byte;
    link->run_left = (uint8_t)(byte - 1);
}

/* At a delimiter. Returns the frame's payload in words, or -1 if there is no sound frame. */
static int32_t close_frame(kf_link_t *link)
{
    const size_t size = link->in_size;
    const int started = link->run != 0, whole = !link->run_left && size >= 8 && size % 4 == 0;

    link->in_size = link->run = link->run_left = 0;
    if (whole && crc32(0, &link->in, size - 4) == link->in.word[size / 4 - 2])
        return (int32_t)(size / 4 - 2);
    link->rejected += (uint32_t)started;
    return -1;
}

/* Returns 1 if the frame is a request for the caller. */
static int admit(kf_link_t *link, uint32_t crc)
{
    if (link->in.type & KF_LINK_FROM_DEVICE)
        return 0; /* our own echo */
    link->backed_up = link->reply_due;
    if (link->reply_words && link->in.tag == link->reply.tag && crc == link->answered) {
        link->reply_due = 1;
        return 0;
    }
    link->answered = crc;
    link->reply.type = link->in.type;
    link->reply.tag = link->in.tag;
    if (link->in.version == KF_LINK_VERSION)
        return 1;
    kf_link_reply(link, KF_RESULT_VERSION, NULL, 0);
    return 0;
}

void kf_link_start(kf_link_t *link, kf_read_t read, kf_write_t write)
{
    memset(link, 0, sizeof *link);
    link->read = read;
    link->write = write;
}

int kf_link_receive(kf_link_t *link, kf_request_t *request)
{
    uint8_t byte;
    int i;

    for (i = 0; i < BYTES_PER_CALL && link->read(&byte, 1); i++) {
        int32_t count;
        if (byte) {
            unstuff(link, byte);
        } else if ((count = close_frame(link)) >= 0) {
            request->type = link->in.type;
            request->count = (uint32_t)count;
            request->word = link->in.word;
            request->stream = link->in.version == KF_LINK_VERSION && !link->in.tag
                              && (link->in.type & 0xE0u) == KF_LINK_STREAM;
            return request->stream || admit(link, link->in.word[count]);
        }
    }
    return 0;
}

void kf_link_reply(kf_link_t *link, uint32_t result, const void *words, size_t count)
{
    link->reply.word[0] = result;
    if (count)
        memcpy(&link->reply.word[1], words, 4 * count);
    link->reply_words = 1 + count;
    link->reply_due = 1;
}

static int drain(kf_link_t *link)
{
    if (link->out_sent < link->out_size)
        link->out_sent += link->write(link->out + link->out_sent, link->out_size - link->out_sent);
    return link->out_sent == link->out_size;
}

int kf_link_flush(kf_link_t *link)
{
    if (!drain(link))
        return 0;
    if (link->reply_due) {
        link->reply_due = 0;
        encode(link, link->reply.type, link->reply.tag, link->reply.word, link->reply_words);
    }
    return drain(link);
}

void kf_link_send(kf_link_t *link, uint32_t type, const void *words, size_t count)
{
    encode(link, type, 0, words, count);
    drain(link);
}
