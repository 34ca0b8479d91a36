#include "lights.h"

#include <avr/interrupt.h>
#include <avr/pgmspace.h>
#include <stddef.h>
#include <string.h>
#include <util/atomic.h>

#include "clock.h"
#include "sampler.h"

using lights::Fixed;
using lights::Lane;

namespace {

const uint8_t LEDS = 4, QUEUE = 16;
const int16_t EARLY = 320;       // the interrupt comes this many ticks early, and then waits
const int16_t TOGETHER = 64;     // edges this close are made as one
const uint32_t LEAD_IN = 48000;  // time to fill the queue before the first edge

// A set of pins, as bits of ports D, B and C.
struct Pins {
  uint8_t d, b, c;
  void add(uint8_t pin) { (pin < 8 ? d : pin < 14 ? b : c) |= 1 << (pin < 14 ? pin % 8 : pin - 14); }
  void flip(const Pins& other) { d ^= other.d, b ^= other.b, c ^= other.c; }
};

struct Edge {
  uint32_t time;
  Pins flips;
};

struct Cursor {
  Fixed next;
  Pins flips;
  uint8_t bit, parity;
};

struct Wave {
  uint32_t phase, advance;
  const uint8_t* table;
  uint8_t invert;
};

lights::Program program;
uint8_t lane_count;
Cursor cursors[LEDS + 1];
Wave waves[LEDS];
Edge queue[QUEUE];
volatile uint8_t head, tail;
volatile bool playing, dry, first_edge;
bool first_pulse;
uint8_t wave_outputs_0, wave_outputs_2;

Pins led_pins(uint8_t led, uint8_t colours) {
  Pins pins = {};
  if (colours & 1) pins.add(plan::RED_PINS[led]);
  if (colours & 2) pins.add(plan::GREEN_PINS[led]);
  if (colours & 4) pins.add(plan::BLUE_PINS[led]);
  return pins;
}

Pins single(uint8_t pin) {
  Pins pins = {};
  pins.add(pin);
  return pins;
}

void drive(const Pins& pins, bool high) {
  PORTD = high ? PORTD | pins.d : PORTD & ~pins.d;
  PORTB = high ? PORTB | pins.b : PORTB & ~pins.b;
  PORTC = high ? PORTC | pins.c : PORTC & ~pins.c;
  DDRD |= pins.d;
  DDRB |= pins.b;
  DDRC |= pins.c;
}

bool level(const Lane& lane, uint8_t bit) { return lane.bits[bit / 8] >> bit % 8 & 1; }

// Move a lane past its next step, and return whether its level changes there.
bool step(uint8_t index) {
  const Lane& lane = program.lanes[index];
  Cursor& cursor = cursors[index];
  const bool before = level(lane, cursor.bit);
  if (++cursor.bit == lane.length) cursor.bit = 0;
  cursor.parity ^= 1;
  const Fixed& length = lane.steps[cursor.parity];
  cursor.next.fraction += length.fraction;
  cursor.next.whole += length.whole + (cursor.next.fraction < length.fraction);
  if (index == 0 && first_pulse) {
    cursor.next.whole -= program.first_pulse_extra;
    first_pulse = false;
  }
  return level(lane, cursor.bit) != before;
}

bool switched(uint8_t index) { return program.lanes[index].kind == plan::LANE_SWITCHED; }

void push(const Edge& edge) {
  queue[head] = edge;
  asm volatile("" ::: "memory");  // the interrupt must not see the new head first
  head = (head + 1) % QUEUE;
}

__attribute__((always_inline)) inline uint8_t next_level(Wave& wave) {
  wave.phase += wave.advance;
  return wave.table ? ~pgm_read_byte(wave.table + (uint8_t)(wave.phase >> 24)) ^ wave.invert : 0xFF;
}

// The order of plan::GREEN_PINS. A value written now takes effect in the next carrier period.
__attribute__((always_inline)) inline void write_levels() {
  OCR2B = next_level(waves[0]);
  OCR0B = next_level(waves[1]);
  OCR0A = next_level(waves[2]);
  OCR2A = next_level(waves[3]);
}

void arm_wave(uint8_t led, const Lane& lane) {
  Wave& wave = waves[led];
  wave.advance = lane.steps[0].fraction;
  // Each level is that of the middle of its carrier period.
  wave.phase = lane.first.fraction - wave.advance / 2;
  wave.table = lane.kind == plan::LANE_SINE ? tables::SINE : tables::TRIANGLE;
  wave.invert = program.high_colour ? 0 : 0xFF;
  // 255 is fully dark in the mode that suits each wiring.
  const uint8_t mode = lights::settings.common_anode ? 2 : 3;
  (led == 0 || led == 3 ? wave_outputs_2 : wave_outputs_0) |= mode << (led < 2 ? COM0B0 : COM0A0);
}

__attribute__((always_inline)) inline void start_waves() {
  const uint8_t fast_pwm = _BV(WGM01) | _BV(WGM00);
  TCCR0A = wave_outputs_0 | fast_pwm;
  TCCR2A = wave_outputs_2 | fast_pwm;
  TCCR0B = _BV(CS01);
  TCCR2B = _BV(CS21);
  TIMSK2 = _BV(TOIE2);
}

// Drive the LEDs' pins dark before letting go of them, so that no transistor's gate stays charged.
void release_leds() {
  TIMSK1 &= ~_BV(OCIE1A);
  TIMSK2 = TCCR0B = TCCR2B = TCCR0A = TCCR2A = 0;
  const Pins trigger = single(plan::TRIGGER_PIN), button = single(plan::BUTTON_PIN);
  const uint8_t on_board_led = _BV(PB5), dark = lights::settings.common_anode ? 0xFF : 0;
  const uint8_t idle = button.c | (lights::settings.trigger_active_low ? trigger.c : 0);
  PORTD = dark & DDRD;
  PORTB = dark & DDRB & ~on_board_led;
  PORTC = (dark & DDRC & ~trigger.c) | idle;
  __builtin_avr_delay_cycles(80);
  DDRD = 0;
  DDRB = on_board_led;  // which lights by itself if its pin floats
  DDRC = trigger.c;
  PORTD = PORTB = 0;
  PORTC = idle;
}

}  // namespace

ISR(TIMER2_OVF_vect, ISR_NOBLOCK) { write_levels(); }

ISR(TIMER1_COMPA_vect) {
  while (tail != head) {
    const Edge& edge = queue[tail];
    const uint16_t due = edge.time;
    if ((int32_t)(edge.time - clock::ticks_locked()) > EARLY + 64) {
      OCR1A = due - EARLY;
      return;
    }
    const Pins flips = edge.flips;
    while ((int16_t)(TCNT1 - due) < 0) {
    }
    PIND = flips.d;  // writing 1 to PIN flips the output
    PINB = flips.b;
    PINC = flips.c;
    tail = (tail + 1) % QUEUE;
    if (first_edge) {
      if (wave_outputs_0 | wave_outputs_2) start_waves();
      lights::started_at = sampler::conversions;
      first_edge = false;
    }
  }
  TIMSK1 &= ~_BV(OCIE1A);
  dry = true;  // the main loop goes dark, or else the watchdog does
}

namespace lights {

Settings settings;
volatile uint32_t started_at;

bool load(const uint8_t* payload, uint8_t size) {
  lane_count = 0;
  if (size < offsetof(Program, lanes) + 2 * sizeof(Lane) || size > sizeof program) return false;
  if ((size - offsetof(Program, lanes)) % sizeof(Lane)) return false;
  memcpy(&program, payload, size);
  const uint8_t count = (size - offsetof(Program, lanes)) / sizeof(Lane);
  for (uint8_t index = 0; index < count; index++) {
    const Lane& lane = program.lanes[index];
    if (lane.kind < plan::LANE_SWITCHED || lane.kind > plan::LANE_TRIANGLE) return false;
    if (!lane.length || lane.length > plan::MAX_CODE_BITS || !switched(0)) return false;
    for (const Fixed& length : lane.steps) {
      const bool fits = length.whole >= plan::SHORTEST_STEP && length.whole <= plan::LONGEST_STEP;
      if (switched(index) && !fits) return false;
    }
  }
  lane_count = count;
  return true;
}

bool loaded() { return lane_count; }

void start(uint8_t colours, uint8_t leds) {
  darken();
  const uint8_t high = program.high_colour & colours, low = program.low_colour & colours;
  Edge first = {0, single(plan::TRIGGER_PIN)};
  cursors[0].flips = first.flips;
  for (uint8_t led = 0; led + 1 < lane_count; led++) {
    const Lane& lane = program.lanes[led + 1];
    cursors[led + 1].flips = {};
    if (!(leds >> led & 1) || !(high | low)) continue;
    drive(led_pins(led, switched(led + 1) ? high | low : 2), settings.common_anode);
    if (switched(led + 1)) {
      cursors[led + 1].flips = led_pins(led, high ^ low);
      first.flips.flip(led_pins(led, level(lane, 0) ? high : low));
    } else {
      arm_wave(led, lane);
    }
  }
  write_levels();
  first.time = clock::ticks() + LEAD_IN;
  for (uint8_t index = 0; index < lane_count; index++) {
    Cursor& cursor = cursors[index];
    cursor.next = program.lanes[index].first;
    cursor.next.whole += first.time + (index ? 0 : program.first_pulse_extra);
    cursor.bit = cursor.parity = 0;
  }
  for (Wave& wave : waves) wave.phase += wave.advance;  // the first level lasts two periods
  push(first);
  playing = first_edge = first_pulse = true;
  ATOMIC_BLOCK(ATOMIC_RESTORESTATE) {
    OCR1A = first.time - EARLY;
    TIMSK1 |= _BV(OCIE1A);
  }
  while (first_edge && !dry) tend();
}

void show(uint8_t colour, uint8_t leds) {
  darken();
  for (uint8_t led = 0; led + 1 < lane_count; led++) {
    // An LED that shows a wave has only its green pin wired.
    const Pins pins = led_pins(led, switched(led + 1) ? colour : 2);
    if (leds >> led & 1) drive(pins, !settings.common_anode);
  }
}

void tend() {
  if (!playing || (head + 1) % QUEUE == tail) return;
  Edge edge = {cursors[0].next.whole, {}};
  for (uint8_t index = 1; index < lane_count; index++) {
    const uint32_t time = cursors[index].next.whole;
    if (switched(index) && (int32_t)(time - edge.time) < 0) edge.time = time;
  }
  for (uint8_t index = 0; index < lane_count; index++) {
    const bool due = (int32_t)(cursors[index].next.whole - edge.time) < TOGETHER;
    if (switched(index) && due && step(index)) edge.flips.flip(cursors[index].flips);
  }
  push(edge);
}

bool starved() { return dry; }

void darken() {
  ATOMIC_BLOCK(ATOMIC_RESTORESTATE) {
    release_leds();
    TCNT0 = TCNT2 = 0;
    playing = dry = false;
    head = tail = wave_outputs_0 = wave_outputs_2 = 0;
  }
  memset(waves, 0, sizeof waves);
}

bool button_pressed() { return !(PINC & single(plan::BUTTON_PIN).c); }

}  // namespace lights
