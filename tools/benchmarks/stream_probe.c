/* For streams.py: a punctual amplifier, a bare relay, and a clock on a pty.
 * Each runs on a thread of its own, until `end`. Times are those of kf_os_now. */
#define _DEFAULT_SOURCE

#include <poll.h>
#include <sys/socket.h>
#include <time.h>
#include <unistd.h>

#include "kf_os.h"

#define HEAD 28

typedef int32_t (*push_t)(void *outlet, const float *values);

static void put(uint8_t *bytes, uint64_t value, int size)
{
    for (; size--; value >>= 8)
        bytes[size] = (uint8_t)value;
}

/* Send one sample in each NeurOne packet to both sockets, or to LSL in place of the first.
 * `uv` has `length` samples, which repeat. Sample 0 is due at `start`. */
void amplify(int first, int second, push_t push, void *outlet, const float *uv, int length,
             int channels, int rate_hz, int64_t start, const volatile int64_t *end)
{
    uint8_t packet[HEAD + 3 * 160] = {2};
    const size_t size = HEAD + 3 * (size_t)channels;
    int64_t index, due;
    int i;

    kf_os_raise_priority(1);
    put(packet + 8, (uint64_t)channels, 2);
    put(packet + 10, 1, 2);
    for (index = 0; (due = start + index * 10000000 / rate_hz) < *end; index++) {
        const struct timespec when = {due / 10000000, due % 10000000 * 100};
        const float *values = uv + index % length * channels;

        put(packet + 12, (uint64_t)index, 8);
        put(packet + 20, (uint64_t)(index * 1000000 / rate_hz), 8);
        for (i = 0; i < channels; i++)
            put(packet + HEAD + 3 * i, (uint64_t)(int64_t)(values[i] * 10), 3);
        clock_nanosleep(CLOCK_BOOTTIME, TIMER_ABSTIME, &when, NULL);
        if (push)
            push(outlet, values);
        else
            send(first, packet, size, 0);
        if (second >= 0)
            send(second, packet, size, 0);
    }
}

/* Write a byte as soon as a packet comes whose index is a multiple of `every`. */
void relay(int socket, int pty, int every, const volatile int64_t *end)
{
    uint8_t packet[2048];
    uint64_t sender;

    kf_os_raise_priority(1);
    while (kf_os_now() < *end) {
        if (kf_os_receive(socket, packet, sizeof packet, 50, &sender) >= HEAD
            && (packet[17] << 16 | packet[18] << 8 | packet[19]) % every == 0)
            kf_os_write(pty, 1);
    }
}

/* Note when each byte other than 0 comes. Returns how many did. */
int watch(int pty, int64_t *times, int room, const volatile int64_t *end)
{
    struct pollfd watched = {0, POLLIN, 0};
    uint8_t byte;
    int count = 0;

    watched.fd = pty;
    kf_os_raise_priority(1);
    while (count < room && kf_os_now() < *end) {
        if (poll(&watched, 1, 50) > 0) {
            times[count] = kf_os_now();
            count += read(pty, &byte, 1) == 1 && byte;
        }
    }
    return count;
}
