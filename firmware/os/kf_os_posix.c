#ifndef _WIN32
#define _DEFAULT_SOURCE
#define _DARWIN_C_SOURCE

#include <arpa/inet.h>
#include <poll.h>
#include <pthread.h>
#include <sys/socket.h>
#include <time.h>
#include <unistd.h>
#endif

#include "kf_os.h"

#ifndef _WIN32
#ifndef CLOCK_BOOTTIME
#define CLOCK_BOOTTIME CLOCK_MONOTONIC /* which on macOS counts sleep */
#endif

int64_t kf_os_now(void)
{
    struct timespec now;

    clock_gettime(CLOCK_BOOTTIME, &now);
    return (int64_t)now.tv_sec * 10000000 + now.tv_nsec / 100;
}

void kf_os_sleep(int32_t ticks)
{
    const struct timespec length = {0, 100L * ticks};
    nanosleep(&length, NULL);
}

int kf_os_raise_priority(int urgent)
{
    struct sched_param level = {0};

    /* Under the 50 of Linux's interrupt threads, which deliver the packets. */
    level.sched_priority = urgent ? 45 : 40;
    return !pthread_setschedparam(pthread_self(), SCHED_FIFO, &level);
}

int32_t kf_os_receive(int64_t socket, uint8_t *bytes, size_t room, int ms, uint64_t *sender)
{
    struct pollfd watched = {0, POLLIN, 0};
    struct sockaddr_in from = {0};
    socklen_t length = sizeof from;
    ssize_t size;

    watched.fd = (int)socket;
    if (poll(&watched, 1, ms) < 1)
        return -1;
    size = recvfrom(watched.fd, bytes, room, 0, (struct sockaddr *)&from, &length);
    *sender = (uint64_t)ntohl(from.sin_addr.s_addr) << 16 | ntohs(from.sin_port);
    return (int32_t)size;
}

int kf_os_write(int64_t port, uint8_t byte)
{
    return write((int)port, &byte, 1) == 1;
}
#endif
