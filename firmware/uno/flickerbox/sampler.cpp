#include "sampler.h"

#include <avr/interrupt.h>
#include <util/atomic.h>

#include "clock.h"
#include "generated.h"
#include "link.h"

namespace {

const uint8_t RING = 128, BLOCK = 48;  // a block is a multiple of 1, 2 and 3 inputs
const uint8_t AGAINST_AVCC = _BV(REFS0);

volatile uint16_t ring[RING];
uint16_t step;
uint8_t width, input;
uint32_t sent;

}  // namespace

ISR(ADC_vect) {
  ring[(uint8_t)sampler::conversions % RING] = ADC;
  sampler::conversions++;
  if (++input == width) input = 0;
  ADMUX = AGAINST_AVCC | input;
  OCR1B += step;
  TIFR1 = _BV(OCF1B);  // the next conversion starts when this flag rises again
}

namespace sampler {

volatile uint32_t conversions;

void start(uint16_t period, uint8_t inputs) {
  stop();
  step = period;
  width = inputs;
  conversions = sent = input = 0;
  ADMUX = AGAINST_AVCC;
  ADCSRB = _BV(ADTS2) | _BV(ADTS0);  // on Timer1's compare match B
  ATOMIC_BLOCK(ATOMIC_RESTORESTATE) {
    OCR1B = TCNT1 + period;
    TIFR1 = _BV(OCF1B);
    ADCSRA = _BV(ADEN) | _BV(ADATE) | _BV(ADIE) | _BV(ADPS2) | _BV(ADPS1);
  }
}

void stop() { ADCSRA = _BV(ADIF); }

bool running() { return ADCSRA & _BV(ADEN); }

void send_block() {
  uint32_t made = 0;
  ATOMIC_BLOCK(ATOMIC_RESTORESTATE) { made = conversions; }
  if (!running() || made - sent < BLOCK) return;
  if (made - sent > RING - BLOCK / 2) sent = made - made % BLOCK - BLOCK;
  link::open(wire::SAMPLES, 0);
  link::add(&sent, sizeof sent);
  for (uint8_t count = 0; count < BLOCK; count++) {
    const uint16_t value = ring[(uint8_t)sent++ % RING];
    link::add(&value, sizeof value);
  }
  link::close();
}

}  // namespace sampler
