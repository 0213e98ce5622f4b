/* The virtual board as a program that keeps pace with the wall clock.
 *
 *     program FD COUNTS
 *
 * FD is the master of a pty, open already. COUNTS is a file of 32-bit counts, 8 to a sample, that
 * the converter plays in a loop. The program ends when its standard input does. */
#define _POSIX_C_SOURCE 200809L

#include <fcntl.h>
#include <poll.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <time.h>
#include <unistd.h>

#include "kf_virtual.h"

#define STIMULATOR_NS 50e3 /* the modelled stimulator's delay to its trigger-out */
#define BUSY_STEP_NS 1e3

static int line;
static FILE *signal_file;
static int busy; /* bytes moved since the last look */

static double wall_ns(void)
{
    struct timespec now;

    clock_gettime(CLOCK_MONOTONIC, &now);
    return (double)now.tv_sec * 1e9 + (double)now.tv_nsec;
}

static size_t moved(ssize_t count)
{
    busy |= count > 0;
    return count > 0 ? (size_t)count : 0;
}

/* The link reads a byte at a time, so spare it a system call for each. */
static uint8_t buffer[4096];
static size_t size, taken;
static double arrived; /* on the board's clock, which lags behind the wall's after every rest */

static void receive(double start)
{
    if (taken == size) {
        size = moved(read(line, buffer, sizeof buffer));
        taken = 0;
        arrived = wall_ns() - start;
    }
    busy |= taken < size;
}

static size_t read_line(uint8_t *bytes, size_t room)
{
    if (kf_virtual.now < arrived)
        return 0;
    room = moved((ssize_t)(room < size - taken ? room : size - taken));
    memcpy(bytes, buffer + taken, room);
    taken += room;
    return room;
}

static size_t write_line(const uint8_t *bytes, size_t count)
{
    return moved(write(line, bytes, count));
}

static int read_sample(int32_t *counts)
{
    return fread(counts, sizeof *counts, KF_VIRTUAL_INPUTS, signal_file) == KF_VIRTUAL_INPUTS;
}

static int convert(double time, int32_t *counts)
{
    (void)time;
    if (read_sample(counts))
        return 1;
    rewind(signal_file);
    return read_sample(counts);
}

/* Sleep for up to a millisecond, unless there is work. Returns 0 once the parent has gone. */
static int rest(void)
{
    struct pollfd watched[2] = {{STDIN_FILENO, POLLIN, 0}, {0, POLLIN, 0}};

    watched[1].fd = line;
    poll(watched, 2, busy ? 0 : 1);
    busy = 0;
    return !watched[0].revents;
}

int main(int argc, char **argv)
{
    const kf_world_t world = {convert, NULL, read_line, write_line, 0, 0, 0};
    double start;

    if (argc != 3 || !(signal_file = fopen(argv[2], "rb"))) {
        fputs("usage: program FD COUNTS\n", stderr);
        return 2;
    }
    line = atoi(argv[1]);
    fcntl(line, F_SETFL, O_NONBLOCK);
    kf_virtual_power_up(&world);
    kf_virtual.echo_ns = STIMULATOR_NS;
    kf_app_start(&kf_virtual.app);
    start = wall_ns() - kf_virtual.now;
    while (rest()) {
        const double least = kf_virtual.now + BUSY_STEP_NS;
        double due;

        receive(start);
        due = wall_ns() - start;
        kf_virtual_run(due > least ? due : least);
    }
    return 0;
}
