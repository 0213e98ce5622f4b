/* The PC's port on a made-up clock, in a process that is frozen at random moments.
 * Plays a 10 Hz cosine, and prints the time and value of each byte, and then the pulses withheld. */
#include <math.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#include "kf_arming.h"
#include "kf_pc.h"

#define SAMPLES 30000
#define PACKET 17
#define START INT64_C(4200000000) /* so that the 32-bit clock wraps */

void kf_pc_run(kf_pc_t *pc);

static kf_pc_t pc;
static int64_t now = START;
static int freeze_odds;

static void pass(int32_t ticks)
{
    now += ticks;
    if (freeze_odds && rand() % freeze_odds == 0)
        now += rand() % 2 ? rand() % 50000 : rand() % 2000000;
}

int64_t kf_os_now(void)
{
    pass(10);
    return now;
}

void kf_os_sleep(int32_t ticks)
{
    pass(ticks);
    if (!pc.app.armed)
        kf_app_arm(&pc.app, KF_ARMED_BY_SWITCH);
    pc.shared.stop = now > START + (int64_t)SAMPLES * KF_PERIOD;
}

int kf_os_raise_priority(int urgent)
{
    return urgent;
}

int kf_os_write(int64_t port, uint8_t byte)
{
    (void)port;
    return printf("%ld %d\n", (long)(now - START), byte) > 0;
}

int main(int argc, char **argv)
{
    static kf_row_t row[2 * SAMPLES];
    static float value[2 * SAMPLES];
    static kf_ring_t ring = {SAMPLES, 2 * SAMPLES, 1, row, value};
    static const int32_t column = 0;
    static const double gain = 1 / 0.02235, offset = 0;
    int i;

    freeze_odds = atoi(argv[1]);
    pc.shared.wanders = !strcmp(argv[2], "wandering");
    pc.shared.newest = !strcmp(argv[2], "newest") ? 2 : 0;
    for (i = 3; i < argc; i++)
        pc.shared.bits[i - 3] = (uint32_t)atoi(argv[i]);
    for (i = 0; i < SAMPLES; i++) {
        row[i].index = i;
        row[i].arrival = START + (int64_t)i * KF_PERIOD;
        if (pc.shared.wanders) /* by 0.1% of the rate */
            row[i].arrival += (int64_t)(50000 * sin(i * (KF_PERIOD / 5e7)));
        if (!strcmp(argv[2], "racing") && i > SAMPLES / 2) /* three times as fast, for 1000 samples */
            row[i].arrival -= (i < SAMPLES / 2 + 1000 ? i - SAMPLES / 2 : 1000) * KF_PERIOD * 2 / 3;
        row[i].left = 1;
        if (pc.shared.newest || !strcmp(argv[2], "packets")) {
            row[i].left = PACKET - (uint32_t)i % PACKET;
            row[i].arrival += (row[i].left - 1) * KF_PERIOD;
        }
        value[i] = (float)(50 * cos(6.283185307 * i * KF_PERIOD / 1e6) + rand() % 100 / 200.0);
    }
    pc.shared.ring = &ring;
    pc.shared.column = &column;
    pc.shared.gain = &gain;
    pc.shared.offset = &offset;
    kf_pc_run(&pc);
    printf("%u %d\n", (unsigned)pc.app.pulser.late, (int)pc.app.fault);
    return 0;
}
