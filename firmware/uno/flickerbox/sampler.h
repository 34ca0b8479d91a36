// The ADC, started by Timer1 in hardware, and read out in counted blocks.
#pragma once
#include <stdint.h>

namespace sampler {

extern volatile uint32_t conversions;

// Converts the first `inputs` of A0 to A2 in turn, one every `period` ticks.
void start(uint16_t period, uint8_t inputs);
void stop();
bool running();

// Sends a SAMPLES frame if one is due. What was not sent in time is skipped.
void send_block();

}  // namespace sampler
