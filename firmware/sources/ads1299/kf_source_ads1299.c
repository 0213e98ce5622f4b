/* The ADS1299, -6 and -4 (TI SBAS499), with START tied low and PWDN tied high. It uses the internal
 * reference and the bias drive; kf_board.h gives the gain, the reference's pin and lead-off. */
#include <string.h>

#include "kf_source.h"

enum { RESET = 0x06, START = 0x08, RDATAC = 0x10, SDATAC = 0x11, RREG = 0x20, WREG = 0x40 };

enum {
    ID, CONFIG1, CONFIG2, CONFIG3, LOFF, CH1SET,
    BIAS_SENSP = 0x0D, BIAS_SENSN, LOFF_SENSP, LOFF_SENSN, MISC1 = 0x15, CONFIG4 = 0x17
};

#define ID_MASK 0x1Cu /* the reserved 1 and DEV_ID; NU_CH is below them */
#define BIAS_STAT 0x01u /* in CONFIG3; read-only */
#define USED ((uint8_t)((1u << KF_INPUTS) - 1))

/* Waits allow for the slowest clock in the data sheet, whose tCLK is 666 ns. */
#define CLOCKS(count) (7 * (count))
#define POWER_UP_MS 1200 /* VCAP1's 100 µF takes up to 1 s to reach 1.1 V, and tPOR is shorter */
#define WAIT_MS 50       /* well within any watchdog's time */
#define RETRY_MS 500
#define RETRIES 4        /* all of it must end within the 4 s that a host waits for a reply */
#define REFERENCE_MS 150 /* the internal reference's start-up */

/* A volt, or three quarters of the range where that is less. No electrode's offset is as large. */
#define FLOATING_COUNTS (KF_GAIN < 4 ? KF_GAIN * (0x800000 * 2 / 9) : 0x600000)

/* Each wait overruns in an emulator on a busy computer, so they are few. */
static void pause(int milliseconds)
{
    for (; milliseconds > 0; milliseconds -= WAIT_MS) {
        kf_port_feed_watchdog();
        kf_port_wait(WAIT_MS * KF_TICKS_PER_MS);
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

static uint8_t access_register(unsigned opcode, unsigned address, unsigned value)
{
    uint8_t bytes[3] = {0, 0, 0}; /* the second is the number of registers less one */

    bytes[0] = (uint8_t)(opcode | address);
    bytes[2] = (uint8_t)value;
    converse(bytes, sizeof bytes);
    return bytes[2];
}

/* Returns 1 if the register reads back. */
static int configure(unsigned address, unsigned value)
{
    const unsigned ignored = address == CONFIG3 ? BIAS_STAT : 0;

    access_register(WREG, address, value);
    return (access_register(RREG, address, 0) & ~ignored) == value;
}

/* DR is 0 for 16 kSPS, and each step halves the rate. */
static unsigned data_rate(void)
{
    unsigned halvings = 0;

    while (625L << halvings < KF_PERIOD)
        halvings++;
    return halvings;
}

/* Connect the inputs in use. The electrodes are on the P pins with SRB1, and on the N pins with
 * SRB2. All inputs share the reference, so the first one's other comparator watches it. */
static int connect(kf_signal_t signal)
{
    static const uint8_t gain[25] = {[2] = 1, [4] = 2, [6] = 3, [8] = 4, [12] = 5, [24] = 6};
    static const uint8_t mux[] = {KF_SRB == 2 ? 0x08 : 0x00, 0x01, 0x05}; /* by kf_signal_t */
    const int electrodes = signal == KF_SIGNAL_ELECTRODES, sensing = electrodes && KF_LEAD_OFF;
    int sound = configure(CONFIG2, signal == KF_SIGNAL_SQUARE ? 0xD1 : 0xC0);
    unsigned i;

    for (i = 0; i < KF_INPUTS; i++)
        sound &= configure(CH1SET + i, gain[KF_GAIN] * 16u | mux[signal]);
    sound &= configure(KF_SRB == 1 ? LOFF_SENSP : LOFF_SENSN, sensing ? USED : 0);
    sound &= configure(KF_SRB == 1 ? LOFF_SENSN : LOFF_SENSP, sensing ? 0x01 : 0);
    sound &= configure(MISC1, electrodes && KF_SRB == 1 ? 0x20 : 0);
    sound &= configure(CONFIG4, sensing ? 0x02 : 0); /* continuous; the lead-off comparators */
    return sound;
}

static int configure_all(unsigned inputs)
{
    int sound = configure(CONFIG3, 0xEC); /* reference buffer, internal bias reference, bias on */
    unsigned i;

    sound &= configure(CONFIG1, 0x90u | data_rate());
    sound &= configure(LOFF, 0x00); /* 6 nA DC; off beyond 95% of the supply */
    for (i = KF_INPUTS; i < inputs; i++)
        sound &= configure(CH1SET + i, 0x81); /* powered down and shorted */
    sound &= configure(KF_SRB == 1 ? BIAS_SENSP : BIAS_SENSN, USED);
    return sound & connect(KF_SIGNAL_ELECTRODES);
}

/* By the pin, and again by command for a board whose RESET is tied high. */
static void reset(void)
{
    kf_port_converter_reset(1);
    kf_port_wait(CLOCKS(2));
    kf_port_converter_reset(0);
    kf_port_wait(CLOCKS(18));
    command(SDATAC);
    command(RESET);
    kf_port_wait(CLOCKS(18));
    command(SDATAC); /* a reset returns to RDATAC, where registers cannot be read */
}

static kf_problem_t set_up(void)
{
    unsigned id, inputs;

    reset();
    id = access_register(RREG, ID, 0);
    inputs = 4 + 2 * (id & 3u);
    if ((id & ID_MASK) != ID_MASK || inputs > 8)
        return KF_PROBLEM_ID;
    if (inputs < KF_INPUTS)
        return KF_PROBLEM_INPUTS;
    return configure_all(inputs) ? KF_PROBLEM_NONE : KF_PROBLEM_READ_BACK;
}

/* Every start waits, since the converter may have its own battery and have just come on. */
kf_problem_t kf_source_start(void)
{
    kf_problem_t problem;
    int retries = RETRIES;

    kf_port_sampling(0);
    pause(POWER_UP_MS);
    while ((problem = set_up()) != KF_PROBLEM_NONE) {
        if (!retries--)
            return problem;
        pause(RETRY_MS);
    }
    pause(REFERENCE_MS);
    command(START);
    command(RDATAC);
    kf_port_sampling(1);
    return KF_PROBLEM_NONE;
}

kf_problem_t kf_source_connect(kf_signal_t signal)
{
    kf_port_sampling(0);
    kf_port_wait(CLOCKS(2)); /* a frame may only just have ended */
    command(SDATAC);
    if (!connect(signal))
        return KF_PROBLEM_READ_BACK;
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
    uint32_t status, reference_off;
    int i;

    memset(frame, 0, sizeof frame); /* DIN stays low, or the chip would take it for a command */
    kf_port_spi_select(1);
    kf_port_spi_transfer(frame, sizeof frame);
    kf_port_wait(CLOCKS(4));
    kf_port_spi_select(0);

    status = (uint32_t)frame[0] << 16 | (uint32_t)frame[1] << 8 | frame[2];
    if (status >> 20 != 0xC)
        return 0;
    /* The data sheet does not say on which side of the SRB switch the reference's comparator is.
     * On the pin's side, an unwired pin reads "off" for ever. So that bit counts only while every
     * input is far out of range, as it is when the lead-off current pulls a loose reference away. */
    reference_off = status >> (KF_SRB == 1 ? 4 : 12) & 1u;
    for (i = 0; i < KF_INPUTS; i++, byte += 3) {
        const int32_t raw = (int32_t)byte[0] << 16 | (int32_t)byte[1] << 8 | byte[2];
        const int32_t count = (raw ^ 0x800000) - 0x800000;
        reference_off &= count > FLOATING_COUNTS;
        reading->count[i] = KF_SRB == 1 ? count : count == -0x800000 ? 0x7FFFFF : -count;
    }
    status = reference_off ? USED : status >> (KF_SRB == 1 ? 12 : 4) & USED;
    reading->lead_off = KF_LEAD_OFF ? status : 0;
    return 1;
}
