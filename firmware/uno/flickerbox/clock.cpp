#include "clock.h"

#include <avr/interrupt.h>
#include <util/atomic.h>

#include "generated.h"

namespace clock {

volatile uint16_t overflows;

void begin() {
  TCCR1A = 0;
  TCCR1B = _BV(CS10);
  TIMSK1 = _BV(TOIE1);
}

uint32_t ticks() {
  uint32_t now = 0;
  ATOMIC_BLOCK(ATOMIC_RESTORESTATE) { now = ticks_locked(); }
  return now;
}

uint32_t milliseconds() {
  static uint32_t counted, count;
  const uint32_t now = ticks();
  while (now - counted >= plan::CLOCK_HZ / 1000) {
    counted += plan::CLOCK_HZ / 1000;
    count++;
  }
  return count;
}

}  // namespace clock

ISR(TIMER1_OVF_vect) { clock::overflows++; }
