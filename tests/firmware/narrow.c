/* Runs the library and its example on an AVR, where int has 16 bits, and prints every output. */
#include <avr/interrupt.h>
#include <avr/io.h>
#include <avr/pgmspace.h>
#include <avr/sleep.h>

#include "kf.h"
#include "samples.h"

typedef char int_has_16_bits[sizeof(int) == 2 ? 1 : -1];

kf_fault_t example_start(void);
void example_sample(const int32_t *counts, int lost);
int example_arm(int wanted);

static void put(char c)
{
    UDR0 = (unsigned char)c;
}

static void print(char label, const void *data, int words)
{
    const uint32_t *word = data;
    int shift;

    put(label);
    for (; words--; word++) {
        put(' ');
        for (shift = 28; shift >= 0; shift -= 4)
            put("0123456789abcdef"[*word >> shift & 15]);
    }
    put('\n');
}

void amplifier_schedule_pulse(int32_t delay, int32_t width)
{
    const int32_t both[2] = {delay, width};
    print('P', both, 2);
}

void amplifier_cancel_pulse(void) {}
void amplifier_mask_samples(int masked) { (void)masked; }

int main(void)
{
    static kf_t kf;
    const uint32_t fault = (uint32_t)example_start();
    uint32_t i;

    UCSR0B = 1 << TXEN0;
    print('F', &fault, 1);
    kf_init(&kf, &kf_tables);
    kf_arm(&kf);
    example_arm(1);
    for (i = 0; i < sizeof SAMPLES / sizeof *SAMPLES; i++) {
        int32_t row[sizeof *SAMPLES / 4];
        kf_output_t out;
        memcpy_P(row, SAMPLES[i], sizeof row);
        kf_step(&kf, row + 1, (uint32_t)row[0], &out);
        print('S', &out, out.event ? (int)(sizeof out / 4) : 6);
        example_sample(row + 1, (int)row[0]);
    }
    cli();
    sleep_mode(); /* with interrupts off, this ends the simulation */
    return 0;
}
