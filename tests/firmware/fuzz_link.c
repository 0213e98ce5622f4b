/* libFuzzer: arbitrary bytes into the link of the whole application, on the virtual board.
 *
 * The input is a list of pieces, each after a 16-bit length. A piece is sent as it is, or, if the
 * length's top bit is set, as the body of a sound frame, so that the commands are reached too. */
#include <assert.h>
#include <string.h>

#include "kf_virtual.h"

static uint8_t line[8192];
static size_t line_size, line_taken;
static double last_rise;

static size_t read_line(uint8_t *bytes, size_t room)
{
    room = room < line_size - line_taken ? room : line_size - line_taken;
    memcpy(bytes, line + line_taken, room);
    line_taken += room;
    return room;
}

static size_t write_line(const uint8_t *bytes, size_t count)
{
    assert(count <= sizeof kf_virtual.app.link.out && bytes[count - 1] == 0);
    return count;
}

static void edge(double time, int level)
{
    if (level == KF_IDLE_LEVEL) {
        assert(time - last_rise <= KF_HARD_WIDTH * 100.0);
        return;
    }
    assert(kf_virtual.app.armed && time - last_rise >= KF_HARD_GAP * 100.0);
    last_rise = time;
}

static void frame(const uint8_t *body, size_t size)
{
    uint32_t crc = ~0u;
    size_t i, code = 1;

    line[0] = 0;
    line_size = 2;
    for (i = 0; i < size + 4; i++) {
        const uint8_t byte = i < size ? body[i] : (uint8_t)(~crc >> 8 * (i - size));
        int bit;
        for (bit = 0; i < size && bit < 8; bit++)
            crc = crc >> 1 ^ ((crc ^ (uint32_t)byte >> bit) & 1 ? 0xEDB88320u : 0);
        if (byte)
            line[line_size++] = byte;
        if (!byte || line_size - code == 255) {
            line[code] = (uint8_t)(line_size - code);
            code = line_size++;
        }
    }
    line[code] = (uint8_t)(line_size - code);
    line[line_size++] = 0;
}

static void deliver(void)
{
    for (line_taken = 0; line_taken < line_size;)
        kf_virtual_run(kf_virtual.now + 1e6);
}

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size)
{
    static const uint8_t disarm[] = {KF_LINK_VERSION, KF_COMMAND_DISARM, 0xAB, 0xCD};
    static kf_virtual_t booted;
    const uint8_t *const end = data + size;

    if (!booted.world.read) {
        const kf_world_t world = {.edge = edge, .read = read_line, .write = write_line};
        kf_virtual_power_up(&world);
        kf_app_start(&kf_virtual.app);
        booted = kf_virtual;
    }
    kf_virtual = booted;
    last_rise = -1e9;
    while (end - data > 2) {
        const size_t asked = (data[0] | (size_t)data[1] << 8) & 0xFFF;
        const size_t left = (size_t)(end - data) - 2;
        const size_t length = asked < left ? asked : left;
        if (data[1] & 0x80)
            frame(data + 2, length);
        else
            memcpy(line, data + 2, line_size = length);
        deliver();
        data += 2 + length;
    }
    kf_virtual_run(kf_virtual.now + 60e6);

    /* Whatever came before, the next sound frame is understood. */
    frame(disarm, sizeof disarm);
    deliver();
    assert(kf_virtual.app.link.reply.tag == 0xCDAB && !kf_virtual.app.armed);
    assert(kf_virtual.level[0] == KF_IDLE_LEVEL);
    return 0;
}
