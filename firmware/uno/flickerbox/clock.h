// Timer1, free-running at the processor's clock and extended to 32 bits.
#pragma once
#include <avr/io.h>
#include <stdint.h>

namespace clock {

extern volatile uint16_t overflows;

void begin();

// Interrupts must be off.
__attribute__((always_inline)) inline uint32_t ticks_locked() {
  const uint16_t low = TCNT1;
  uint16_t high = overflows;
  if ((TIFR1 & _BV(TOV1)) && low < 0x8000) high++;
  return (uint32_t)high << 16 | low;
}

uint32_t ticks();

// Must be called at least every four minutes.
uint32_t milliseconds();

}  // namespace clock
