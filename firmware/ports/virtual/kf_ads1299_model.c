#include "kf_ads1299_model.h"

#include <string.h>

#define NOMINAL_CLOCK_NS (1e9 / 2.048e6)
#define FASTEST_BYTE_NS (8 * 50.0)
#define REFERENCE_START_NS 150e6
#define SLOWEST_CHARGE_NS 1e9
#define TEST_COUNTS 83886 /* VREF / 2400 at gain 24 */
#define SUPPLY_COUNTS 110e6 /* from mid-supply to a rail */
#define NEVER 1e300

/* Each register's value after a reset, the bits that a write changes, and the reserved bits that
 * must be written as they are after a reset. */
static const struct {
    uint8_t reset, writable, reserved;
} REGISTERS[KF_ADS1299_REGISTERS] = {
    {0x00, 0x00, 0x00}, {0x96, 0xFF, 0x98}, {0xC0, 0xFF, 0xE8}, {0x60, 0xFE, 0x60},
    {0x00, 0xFF, 0x10}, {0x61, 0xFF, 0x00}, {0x61, 0xFF, 0x00}, {0x61, 0xFF, 0x00},
    {0x61, 0xFF, 0x00}, {0x61, 0xFF, 0x00}, {0x61, 0xFF, 0x00}, {0x61, 0xFF, 0x00},
    {0x61, 0xFF, 0x00}, {0x00, 0xFF, 0x00}, {0x00, 0xFF, 0x00}, {0x00, 0xFF, 0x00},
    {0x00, 0xFF, 0x00}, {0x00, 0xFF, 0x00}, {0x00, 0x00, 0x00}, {0x00, 0x00, 0x00},
    {0x0F, 0xFF, 0x00}, {0x00, 0xFF, 0xDF}, {0x00, 0xFF, 0xFF}, {0x00, 0xFF, 0xF5},
};

static uint8_t object(kf_ads1299_model_t *chip, const char *mistake)
{
    if (!chip->mistake)
        chip->mistake = mistake;
    return 0;
}

static int input_count(const kf_ads1299_model_t *chip)
{
    return 4 + 2 * (chip->reg[0x00] & 3);
}

static double period(const kf_ads1299_model_t *chip)
{
    return chip->clock_ns * (128 << (chip->reg[0x01] & 7));
}

static void reset(kf_ads1299_model_t *chip)
{
    int i;

    for (i = 1; i < KF_ADS1299_REGISTERS; i++)
        chip->reg[i] = REGISTERS[i].reset;
    chip->continuous = 1;
    chip->converting = 0;
    chip->reference_at = NEVER;
    chip->frame_at = sizeof chip->frame;
}

void kf_ads1299_model_power_up(kf_ads1299_model_t *chip, int inputs, double clock_error)
{
    memset(chip, 0, sizeof *chip);
    chip->clock_ns = NOMINAL_CLOCK_NS / (1 + clock_error);
    chip->reg[0x00] = (uint8_t)(0x3C | (inputs - 4) / 2);
    chip->charged_at = SLOWEST_CHARGE_NS;
    chip->reference_pin = 1;
    chip->noise_counts = 8;
    chip->reset_fell_at = NEVER;
    reset(chip);
}

static void restart(kf_ads1299_model_t *chip, double now)
{
    reset(chip);
    chip->awake = now >= chip->charged_at;
    chip->busy_until = now + 18 * chip->clock_ns;
}

void kf_ads1299_model_reset(kf_ads1299_model_t *chip, double now, int low)
{
    if (chip->reset_tied_high || (!low && chip->reset_fell_at == NEVER))
        return;
    if (!low && now - chip->reset_fell_at < 2 * chip->clock_ns)
        object(chip, "RESET was low for less than 2 tCLK");
    else if (!low)
        restart(chip, now);
    chip->reset_fell_at = low ? now : NEVER;
}

void kf_ads1299_model_select(kf_ads1299_model_t *chip, double now, int selected)
{
    if (selected && !chip->selected && now - chip->deselected_at < 2 * chip->clock_ns)
        object(chip, "CS was high for less than 2 tCLK");
    if (!selected && chip->selected) {
        if (now - chip->last_byte_end < 4 * chip->clock_ns)
            object(chip, "CS rose less than 4 tCLK after the last SCLK");
        if (chip->opcode)
            object(chip, "CS rose within a command");
        chip->opcode = 0;
        chip->deselected_at = now;
    }
    chip->selected = selected;
}

static void write_register(kf_ads1299_model_t *chip, double now, int address, uint8_t value)
{
    const unsigned writable = address == chip->stuck ? 0 : REGISTERS[address].writable;

    if ((value ^ REGISTERS[address].reset) & REGISTERS[address].reserved)
        object(chip, "a reserved bit was changed");
    if (address == 0x01 && (value & 7) == 7)
        object(chip, "a reserved data rate was chosen");
    if (address >= 0x05 + input_count(chip) && address <= 0x0C)
        object(chip, "an input that the chip lacks was set up");
    if (address == 0x03 && (value ^ chip->reg[0x03]) & 0x80)
        chip->reference_at = value & 0x80 ? now + REFERENCE_START_NS : NEVER;
    chip->reg[address] = (uint8_t)((chip->reg[address] & ~writable) | (value & writable));
}

/* A byte after the opcode of an RREG or a WREG. */
static uint8_t register_byte(kf_ads1299_model_t *chip, double now, uint8_t in)
{
    const int address = chip->address, writing = chip->opcode == 0x40;

    if (chip->remaining < 0) {
        chip->remaining = (in & 0x1F) + 1;
        return 0;
    }
    chip->address++;
    if (!--chip->remaining)
        chip->opcode = 0;
    if (address >= KF_ADS1299_REGISTERS)
        return object(chip, "there is no such register");
    if (writing)
        write_register(chip, now, address, in);
    return writing ? 0 : chip->reg[address];
}

static void obey(kf_ads1299_model_t *chip, double now, uint8_t opcode)
{
    if (opcode == 0x06) {
        restart(chip, now);
    } else if (opcode == 0x08) {
        if (now < chip->reference_at)
            object(chip, "START came before the reference had settled");
        chip->converting = 1;
        chip->next_drdy = now + 4 * period(chip) + 9 * chip->clock_ns;
    } else if (opcode == 0x0A) {
        chip->converting = 0;
    } else if (opcode == 0x10 || opcode == 0x11) {
        chip->continuous = opcode == 0x10;
    } else if (opcode < 0x20 || opcode >= 0x60) {
        object(chip, "the opcode is not one that the model knows");
    } else if (chip->continuous) {
        object(chip, "a register was addressed in RDATAC mode");
    } else {
        chip->opcode = opcode & 0xE0;
        chip->address = opcode & 0x1F;
        chip->remaining = -1;
    }
}

uint8_t kf_ads1299_model_exchange(kf_ads1299_model_t *chip, double start, double end, uint8_t in)
{
    const double since_last = end - chip->last_byte_end;

    if (!chip->selected)
        return object(chip, "SCLK ran with CS high");
    chip->last_byte_end = end;
    if (end - start < FASTEST_BYTE_NS)
        return object(chip, "SCLK is faster than 20 MHz");
    if (start < (1 << 18) * chip->clock_ns)
        return object(chip, "SCLK ran less than 2^18 tCLK after power-up");
    if (start < chip->busy_until)
        return object(chip, "SCLK ran less than 18 tCLK after RESET");
    if (!chip->awake || chip->reset_fell_at != NEVER) {
        if (in == 0x06 && !chip->needs_reset_pin)
            restart(chip, end);
        return 0;
    }
    if (!in && !chip->opcode) {
        const int sending = chip->continuous && chip->frame_at < 3 + 3 * input_count(chip);
        return sending ? chip->frame[chip->frame_at++] : 0;
    }
    if (since_last < 4 * chip->clock_ns)
        return object(chip, "command bytes were less than 4 tCLK apart");
    if (chip->opcode)
        return register_byte(chip, end, in);
    obey(chip, end, in);
    return 0;
}

/* Uniform, with an RMS of 1. */
static double noise(kf_ads1299_model_t *chip)
{
    chip->random = chip->random * 1664525u + 1013904223u;
    return (chip->random / 4294967296.0 - 0.5) * 3.4641;
}

/* What the multiplexer passes to an input's amplifier, in counts at gain 24. `electrode` reaches it
 * only if the switches suit the wiring. */
static double multiplex(kf_ads1299_model_t *chip, int input, double electrode)
{
    const unsigned set = chip->reg[0x05 + input], test = chip->reg[0x02];
    const int srb1 = chip->reg[0x15] >> 5 & 1, srb2 = set >> 3 & 1;
    const uint64_t clocks = (uint64_t)(chip->next_drdy / chip->clock_ns);

    if ((set & 0x87) == 0x00 && srb1 != srb2 && chip->reference_pin == 1 + srb2)
        return srb2 ? -electrode : electrode;
    if ((set & 0x8F) == 0x01)
        return chip->noise_counts * noise(chip);
    if ((set & 0x8F) == 0x05 && (test & 0x12) == 0x10)
        return (clocks >> (20 - (test & 1)) & 1 ? 1 : -1) * (test & 4 ? 2 : 1) * TEST_COUNTS;
    return 0;
}

static int32_t amplify(const kf_ads1299_model_t *chip, int input, double count)
{
    static const int gain[8] = {1, 2, 4, 6, 8, 12, 24, 0};
    const double value = count * gain[chip->reg[0x05 + input] >> 4 & 7] / 24;

    return (int32_t)(value > 0x7FFFFF ? 0x7FFFFF : value < -0x800000 ? -0x800000 : value);
}

static void put(uint8_t *bytes, uint32_t value)
{
    bytes[0] = (uint8_t)(value >> 16);
    bytes[1] = (uint8_t)(value >> 8);
    bytes[2] = (uint8_t)value;
}

void kf_ads1299_model_convert(kf_ads1299_model_t *chip, const int32_t *counts, uint32_t lead_off)
{
    /* Of the P and N registers, one serves the electrodes and the other the reference. */
    const int side = chip->reference_pin - 1, comparing = chip->reg[0x17] & 0x02;
    const uint8_t sensed = chip->reg[0x10 - side];
    /* The lead-off current pulls a P pin up and an N pin down, and a loose reference with it. */
    const int pulled = lead_off >> 8 && sensed && !chip->senses_open_pins;
    int i;

    chip->reg[0x12 + side] = (uint8_t)(comparing ? lead_off & chip->reg[0x0F + side] : 0);
    chip->reg[0x13 - side] = comparing && (pulled || chip->senses_open_pins) ? sensed : 0;
    put(chip->frame, 0xC00000u | (uint32_t)chip->reg[0x12] << 12 | (uint32_t)chip->reg[0x13] << 4);
    for (i = 0; i < 8; i++) {
        const double electrode = !pulled ? counts[i] : side ? -SUPPLY_COUNTS : SUPPLY_COUNTS;
        put(chip->frame + 3 + 3 * i, (uint32_t)amplify(chip, i, multiplex(chip, i, electrode)));
    }
    chip->frame_at = 0;
    chip->next_drdy += period(chip);
}
