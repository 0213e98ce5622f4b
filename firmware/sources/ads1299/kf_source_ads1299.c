/* The ADS1299, -6 and -4 (TI SBAS499), with START tied low and RESET and PWDN tied high.
 * Gain 24, the internal reference, every input against SRB1, bias drive and DC lead-off. */
#include <string.h>

#include "kf_source.h"

enum { RESET = 0x06, START = 0x08, RDATAC = 0x10, SDATAC = 0x11, RREG = 0x20, WREG = 0x40 };

enum {
    ID, CONFIG1, CONFIG2, CONFIG3, LOFF, CH1SET,
    BIAS_SENSP = 0x0D, LOFF_SENSP = 0x0F, LOFF_SENSN, MISC1 = 0x15, CONFIG4 = 0x17
};

#define ID_MASK 0x1Cu /* the reserved 1 and DEV_ID; NU_CH is below them */
#define BIAS_STAT 0x01u /* in CONFIG3; read-only */
#define USED ((uint8_t)((1u << KF_INPUTS) - 1))

/* Waits allow for the slowest clock in the data sheet, whose tCLK is 666 ns. */
#define CLOCKS(count) (7 * (count))
#define POWER_UP_MS 200  /* 2^18 tCLK */
#define REFERENCE_MS 150 /* the internal reference's start-up */

static void pause(int milliseconds)
{
    while (milliseconds--) {
        kf_port_feed_watchdog();
        kf_port_wait(KF_TICKS_PER_MS);
    }
}

/* The chip takes 4 tCLK to decode each byte, and wants CS high for 2 between commands. */
static void converse(uint8_t *bytes, size_t count)
{
    kf_port_spi_select(1);
    for (; count--; bytes++) {
        kf_port_spi_transfer(bytes, 1);
        kf_port_wait(CLOCKS(4));
    }
    kf_port_spi_select(0);
    kf_port_wait(CLOCKS(2));
}

static void command(uint8_t opcode)
{
    converse(&opcode, 1);
}

static uint8_t access_register(unsigned opcode, unsigned address, uint8_t value)
{
    uint8_t bytes[3] = {0, 0, 0}; /* the second is the number of registers less one */

    bytes[0] = (uint8_t)(opcode | address);
    bytes[2] = value;
    converse(bytes, sizeof bytes);
    return bytes[2];
}

/* Returns 1 if the register reads back. */
static int configure(unsigned address, uint8_t value)
{
    const unsigned ignored = address == CONFIG3 ? BIAS_STAT : 0;

    access_register(WREG, address, value);
    return (access_register(RREG, address, 0) & ~ignored) == value;
}

/* DR is 0 for 16 kSPS, and each step halves the rate. */
static uint8_t data_rate(void)
{
    uint8_t halvings = 0;

    while (625L << halvings < KF_PERIOD)
        halvings++;
    return halvings;
}

static int configure_all(unsigned inputs)
{
    int sound = configure(CONFIG3, 0xEC); /* reference buffer, internal bias reference, bias on */
    unsigned i;

    sound &= configure(CONFIG1, (uint8_t)(0x90u | data_rate()));
    sound &= configure(CONFIG2, 0xC0);
    sound &= configure(LOFF, 0x00); /* 6 nA DC; off beyond 95% of the supply */
    for (i = 0; i < inputs; i++)
        sound &= configure(CH1SET + i, i < KF_INPUTS ? 0x60 : 0x81); /* or powered down, shorted */
    sound &= configure(BIAS_SENSP, USED);
    sound &= configure(LOFF_SENSP, USED);
    sound &= configure(LOFF_SENSN, 0x01); /* all share the reference, so one watches it */
    sound &= configure(MISC1, 0x20);      /* SRB1 */
    sound &= configure(CONFIG4, 0x02);    /* continuous; lead-off comparators on */
    return sound;
}

kf_problem_t kf_source_start(void)
{
    unsigned id, inputs;

    kf_port_sampling(0);
    pause(POWER_UP_MS);
    command(SDATAC);
    command(RESET);
    kf_port_wait(CLOCKS(18));
    command(SDATAC); /* a reset returns to RDATAC, where registers cannot be read */
    id = access_register(RREG, ID, 0);
    inputs = 4 + 2 * (id & 3u);
    if ((id & ID_MASK) != ID_MASK || inputs > 8)
        return KF_PROBLEM_ID;
    if (inputs < KF_INPUTS)
        return KF_PROBLEM_INPUTS;
    if (!configure_all(inputs))
        return KF_PROBLEM_READ_BACK;
    pause(REFERENCE_MS);
    command(START);
    command(RDATAC);
    kf_port_sampling(1);
    return KF_PROBLEM_NONE;
}

/* A frame is 1100, LOFF_STATP, LOFF_STATN and 4 GPIO bits, then 24 bits an input. Raising CS ends
 * it, so the unused inputs are not clocked out. */
int kf_source_read(kf_reading_t *reading)
{
    uint8_t frame[3 + 3 * KF_INPUTS];
    const uint8_t *byte = frame + 3;
    uint32_t status;
    int i;

    memset(frame, 0, sizeof frame); /* DIN stays low, or the chip would take it for a command */
    kf_port_spi_select(1);
    kf_port_spi_transfer(frame, sizeof frame);
    kf_port_wait(CLOCKS(4));
    kf_port_spi_select(0);

    status = (uint32_t)frame[0] << 16 | (uint32_t)frame[1] << 8 | frame[2];
    if (status >> 20 != 0xC)
        return 0;
    reading->lead_off = status >> 4 & 1u ? USED : status >> 12 & USED;
    for (i = 0; i < KF_INPUTS; i++, byte += 3) {
        const int32_t raw = (int32_t)byte[0] << 16 | (int32_t)byte[1] << 8 | byte[2];
        reading->count[i] = (raw ^ 0x800000) - 0x800000;
    }
    return 1;
}
