// The LEDs and the trigger. The main loop works edges out ahead, and Timer1 places them.
#pragma once
#include <stdint.h>

#include "generated.h"

namespace lights {

// The layouts of SETTINGS_FORMAT, LANE_FORMAT and LOAD_FORMAT in shared_codes.
struct Settings {
  uint8_t version, common_anode, trigger_active_low, trigger_ms;
  uint16_t longest_run_s;
  int16_t trim_ppm;  // kept for the host, which scales what it sends
};

struct Fixed {
  uint32_t fraction, whole;
};

struct Lane {
  uint8_t kind, length;
  Fixed first, steps[2];
  uint8_t bits[plan::MAX_CODE_BITS / 8];
};

struct Program {
  uint8_t high_colour, low_colour;
  uint32_t first_pulse_extra;
  Lane lanes[5];  // the trigger, then the LEDs
};

static_assert(sizeof(Settings) == plan::SETTINGS_SIZE, "shared_codes has another layout");
static_assert(sizeof(Program) == plan::LOAD_SIZE + 5 * (plan::LANE_SIZE + plan::MAX_CODE_BITS / 8),
              "shared_codes has another layout");

extern Settings settings;
extern volatile uint32_t started_at;  // ADC conversions made at the first edge

// Returns false, with nothing loaded, if the payload is not a program.
bool load(const uint8_t* payload, uint8_t size);
bool loaded();

void start(uint8_t colours, uint8_t leds);
void show(uint8_t colour, uint8_t leds);

// Keeps the queue of edges full. It must be called every few milliseconds.
void tend();

// Whether the queue ran dry, which has stopped the edges.
bool starved();

// The LEDs' pins become inputs, which is dark whichever way the LEDs are wired.
void darken();

bool button_pressed();

}  // namespace lights
