/* Stands in for the few calls that the port makes to the Teensy core, which no registry carries.
 * Each is passed to the test's model through a mailbox. */
#pragma once

#include <stddef.h>
#include <stdint.h>

#define F_CPU 600000000

enum { LOW, HIGH };
enum { OUTPUT = 1, INPUT_PULLUP, INPUT_PULLDOWN };
enum IRQ_NUMBER_t { IRQ_GPT2 = 101 };

inline uint32_t ask_model(const char *name, uint32_t first = 0, uint32_t second = 0)
{
    volatile uint32_t *const mailbox = reinterpret_cast<volatile uint32_t *>(0x4F000000);
    __asm__ volatile("" ::: "memory");
    mailbox[1] = first;
    mailbox[2] = second;
    mailbox[0] = reinterpret_cast<uint32_t>(name);
    __asm__ volatile("" ::: "memory");
    return mailbox[0];
}

inline void (*volatile _VectorsRam[176])(void);
inline void attachInterruptVector(IRQ_NUMBER_t irq, void (*handler)(void))
{
    _VectorsRam[irq + 16] = handler;
}

inline void pinMode(uint8_t pin, uint8_t mode) { ask_model("pin_mode", pin, mode); }
inline void digitalWrite(uint8_t pin, uint8_t level) { ask_model("pin_write", pin, level); }
inline void digitalWriteFast(uint8_t pin, uint8_t level) { digitalWrite(pin, level); }
inline uint8_t digitalRead(uint8_t pin) { return ask_model("pin_read", pin) != 0; }
inline void analogWrite(uint8_t pin, int value) { ask_model("pwm", pin, uint32_t(value)); }
inline uint32_t analogWriteResolution(uint32_t bits) { return bits; }
inline void analogWriteFrequency(uint8_t, float) {}
inline void analogReadResolution(unsigned) {}
inline void analogReadAveraging(unsigned) {}
inline int analogRead(uint8_t) { return 0; }

inline int usb_serial_write_buffer_free() { return 2048; }
inline int usb_serial_read(void *bytes, uint32_t room)
{
    return int(ask_model("usb_read", reinterpret_cast<uint32_t>(bytes), room));
}
inline int usb_serial_write(const void *bytes, uint32_t count)
{
    return int(ask_model("usb_write", reinterpret_cast<uint32_t>(bytes), count));
}

void setup();
void loop();

extern "C" __attribute__((used)) inline void teensy_reset()
{
    setup();
    loop();
}
