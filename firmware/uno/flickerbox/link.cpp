#include "link.h"

#include <avr/interrupt.h>
#include <avr/io.h>
#include <avr/pgmspace.h>
#include <string.h>

#include "generated.h"

namespace {

const uint8_t SYSEX_START = 0xF0, SYSEX_END = 0xF7;
const uint8_t HEAD = 3, CRC_SIZE = 4;
const char DIGITS[] PROGMEM = "ABCDEFGHIJKLMNOPQRSTUVWXYZabcdefghijklmnopqrstuvwxyz0123456789+/";

volatile uint8_t input[256], input_head, input_tail;
volatile uint8_t output[128], output_head, output_tail;
void (*idle)();

uint8_t body[232], body_size;
bool inside, padded;
uint16_t bits_in, bits_out;
uint8_t count_in, count_out;
uint32_t crc_out;

uint32_t crc_step(uint32_t crc, uint8_t byte) {
  crc ^= byte;
  for (uint8_t bit = 0; bit < 8; bit++) crc = crc & 1 ? crc >> 1 ^ 0xEDB88320 : crc >> 1;
  return crc;
}

int8_t digit_value(uint8_t c) {
  if (c >= 'A' && c <= 'Z') return c - 'A';
  if (c >= 'a' && c <= 'z') return c - 'a' + 26;
  if (c >= '0' && c <= '9') return c - '0' + 52;
  return c == '+' ? 62 : c == '/' ? 63 : -1;
}

bool intact() {
  if (body_size < HEAD + CRC_SIZE) return false;
  uint32_t crc = 0xFFFFFFFF, stated;
  for (uint8_t at = 0; at < body_size - CRC_SIZE; at++) {
    crc = crc_step(crc, body[at]);
    idle();
  }
  memcpy(&stated, body + body_size - CRC_SIZE, CRC_SIZE);
  return ~crc == stated;
}

// Returns whether this byte completes an intact frame.
bool take(uint8_t c) {
  if (c == wire::FRAME_START) {
    inside = true;
    padded = false;
    body_size = count_in = 0;
    return false;
  }
  if (!inside) return false;
  if (c == '=' && count_in && !(bits_in >> (count_in - 2) & 3)) {  // it stands for two spare 0 bits
    count_in -= 2;
    padded = true;
    return false;
  }
  const int8_t value = digit_value(c);
  if (value < 0 || padded || body_size == sizeof body) {
    inside = false;
    return c == wire::FRAME_END && !count_in && intact();
  }
  bits_in = bits_in << 6 | value;
  count_in += 6;
  if (count_in >= 8) {
    count_in -= 8;
    body[body_size++] = bits_in >> count_in;
  }
  return false;
}

void put(uint8_t c) {
  const uint8_t next = (output_head + 1) % sizeof output;
  do idle();
  while (next == output_tail);
  output[output_head] = c;
  output_head = next;
  UCSR0B |= _BV(UDRIE0);
}

void put_digit(uint8_t value) { put(pgm_read_byte(DIGITS + (value & 63))); }

void encode(uint8_t byte) {
  crc_out = crc_step(crc_out, byte);
  bits_out = bits_out << 8 | byte;
  for (count_out += 8; count_out >= 6; put_digit(bits_out >> count_out)) count_out -= 6;
}

}  // namespace

ISR(USART_RX_vect) {
  const uint8_t c = UDR0, next = input_head + 1;
  if (next == input_tail) return;  // dropped; its frame will fail the CRC
  input[input_head] = c;
  input_head = next;
}

ISR(USART_UDRE_vect) {
  if (output_tail == output_head) {
    UCSR0B &= ~_BV(UDRIE0);
    return;
  }
  UDR0 = output[output_tail];
  output_tail = (output_tail + 1) % sizeof output;
}

namespace link {

void begin(void (*while_sending)()) {
  idle = while_sending;
  UCSR0A = _BV(U2X0);
  UCSR0C = _BV(UCSZ01) | _BV(UCSZ00);
  UBRR0 = (plan::CLOCK_HZ / 4 / wire::BAUD - 1) / 2;
  UCSR0B = _BV(RXEN0) | _BV(TXEN0) | _BV(RXCIE0);
}

bool receive(Frame& frame) {
  for (uint8_t most = 64; most && input_tail != input_head; most--) {
    const uint8_t c = input[input_tail];
    input_tail = input_tail + 1;
    if (take(c)) {
      frame = {body[0], body[1], body[2], (uint8_t)(body_size - HEAD - CRC_SIZE), body + HEAD};
      return true;
    }
  }
  return false;
}

void open(uint8_t kind, uint8_t sequence) {
  put(SYSEX_START);
  put(wire::SYSEX_COMMAND);
  put(wire::FRAME_START);
  crc_out = 0xFFFFFFFF;
  count_out = 0;
  const uint8_t head[HEAD] = {wire::VERSION, kind, sequence};
  add(head, HEAD);
}

void add(const void* data, uint8_t size) {
  for (uint8_t at = 0; at < size; at++) encode(((const uint8_t*)data)[at]);
}

void add_flash_text(const char* text) {
  while (const uint8_t c = pgm_read_byte(text++)) encode(c);
}

void close() {
  const uint32_t crc = ~crc_out;
  add(&crc, CRC_SIZE);
  if (count_out) {
    put_digit(bits_out << (6 - count_out));
    for (; count_out < 6; count_out += 2) put('=');
  }
  put(wire::FRAME_END);
  put(SYSEX_END);
}

}  // namespace link
