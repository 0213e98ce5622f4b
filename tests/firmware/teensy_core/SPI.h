/* Stands in for the Teensy core's SPI library; see Arduino.h. */
#pragma once

#include "Arduino.h"

enum { MSBFIRST = 1, SPI_MODE1 = 4 };

struct SPISettings {
    constexpr SPISettings(uint32_t clock, uint8_t, uint8_t kind) : hz(clock), mode(kind) {}
    uint32_t hz, mode;
};

inline struct {
    void begin() {}
    void beginTransaction(SPISettings wanted) { ask_model("spi_start", wanted.hz, wanted.mode); }
    void transfer(void *bytes, size_t count) { ask_model("spi", uint32_t(bytes), count); }
} SPI __attribute__((unused));
