// Frames over the serial port, as docs/protocol.md describes them. Each goes out in a sysex.
#pragma once
#include <stdint.h>

namespace link {

struct Frame {
  uint8_t version, kind, sequence;
  uint8_t size;
  const uint8_t* payload;
};

// `while_sending` is called for each byte sent, so that a long frame starves nothing.
void begin(void (*while_sending)());

// The next intact frame, if one is complete. It holds until the next call.
bool receive(Frame& frame);

// A frame is sent as open(), any number of add(), and close().
void open(uint8_t kind, uint8_t sequence);
void add(const void* data, uint8_t size);
void add_flash_text(const char* text);
void close();

}  // namespace link
