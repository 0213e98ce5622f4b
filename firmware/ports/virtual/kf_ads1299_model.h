/* An ADS1299's serial interface, from the data sheet (TI SBAS499) and apart from the driver.
 * It ignores what the chip would not obey, and names the first such mistake. Times are in ns since
 * power-up. The analog side and the sinc filter are the caller's. */
#ifndef KF_ADS1299_MODEL_H
#define KF_ADS1299_MODEL_H

#include <stdint.h>

#define KF_ADS1299_REGISTERS 0x18

typedef struct {
    const char *mistake;
    double clock_ns;  /* tCLK */
    int stuck;        /* a register that ignores writes, or 0 */
    uint8_t reg[KF_ADS1299_REGISTERS];
    int converting;
    double next_drdy; /* while converting */
    double charged_at;    /* VCAP1 reaches 1.1 V. The chip is mute until it is reset after this */
    int needs_reset_pin;  /* the RESET command is not enough for that first reset */
    int reset_tied_high;  /* the RESET pin is not wired to the board */
    int reference_pin;    /* 1 or 2: the SRB pin that the reference electrode is on */
    int senses_open_pins; /* the reference's comparators are on unwired pins, not on the SRB line */
    double noise_counts;  /* RMS at gain 24, with the inputs shorted */

    /* The rest is private. */
    int selected, continuous, awake;
    uint32_t random;
    double busy_until, last_byte_end, deselected_at, reference_at, reset_fell_at;
    int opcode, address, remaining; /* of an RREG or WREG; remaining is -1 before its count */
    uint8_t frame[27];
    int frame_at;
} kf_ads1299_model_t;

/* `inputs` is 4, 6 or 8. `clock_error` is the share by which the clock runs fast. */
void kf_ads1299_model_power_up(kf_ads1299_model_t *chip, int inputs, double clock_error);

void kf_ads1299_model_select(kf_ads1299_model_t *chip, double now, int selected);

/* Pull the RESET pin low, or let it rise. */
void kf_ads1299_model_reset(kf_ads1299_model_t *chip, double now, int low);

/* Clock one byte in and one out. */
uint8_t kf_ads1299_model_exchange(kf_ads1299_model_t *chip, double start, double end, uint8_t in);

/* At next_drdy: latch 8 inputs, in counts at gain 24, and the electrodes that are off (bits 0 to 7,
 * and 8 for the reference). A count is positive when the electrode is above the reference. */
void kf_ads1299_model_convert(kf_ads1299_model_t *chip, const int32_t *counts, uint32_t lead_off);

#endif
