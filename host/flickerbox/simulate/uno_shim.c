/* Runs an ATmega328P on simavr for ctypes. simavr is GPL, so this is built on the user's machine. */
#include <simavr/avr_adc.h>
#include <simavr/avr_eeprom.h>
#include <simavr/avr_ioport.h>
#include <simavr/avr_timer.h>
#include <simavr/avr_uart.h>
#include <simavr/sim_avr.h>
#include <simavr/sim_hex.h>
#include <stdlib.h>
#include <string.h>

enum { PINS = 20, WAVES = 4, CARRIER = 2048, UNDRIVEN = -1 };
enum { PINB = 0x23, TIFR1 = 0x36, TCCR0A = 0x44, TCCR0B = 0x45, TCCR2A = 0xB0 };

typedef void (*on_pin_t)(int pin, int level);
typedef int (*millivolts_t)(int input);

/* simavr applies a compare value at once, where the chip waits for the next period, and so drops
 * pulses. The four fast PWM outputs are therefore made here, from the timers' registers. */
typedef struct {
  struct uno *uno;
  int pin, control, shift, compare, level;
} wave_t;

typedef struct uno {
  avr_t *avr;
  on_pin_t on_pin;
  millivolts_t millivolts;
  int levels[PINS], carrier_on, uart_full;
  wave_t waves[WAVES];
  uint8_t ports[9], input[4096], output[4096];
  int input_size, input_at, output_size;
} uno_t;

static int port_of(int pin) { return pin < 8 ? 0x29 : pin < 14 ? 0x23 : 0x26; }
static int bit_of(int pin) { return pin < 14 ? pin % 8 : pin - 14; }
static int mode_of(wave_t *wave) { return wave->uno->avr->data[wave->control] >> wave->shift & 3; }

static void scan(uno_t *uno) {
  memcpy(uno->ports, uno->avr->data + PINB, sizeof uno->ports);
  for (int pin = 0; pin < PINS; pin++) {
    uint8_t *port = uno->avr->data + port_of(pin);
    int level = port[2] >> bit_of(pin) & 1;
    for (wave_t *wave = uno->waves; wave < uno->waves + WAVES; wave++)
      if (wave->pin == pin && mode_of(wave) >= 2) level = wave->level ^ (mode_of(wave) == 3);
    if (!(port[1] >> bit_of(pin) & 1)) level = UNDRIVEN;
    if (level != uno->levels[pin]) uno->on_pin(pin, uno->levels[pin] = level);
  }
}

static avr_cycle_count_t on_match(avr_t *avr, avr_cycle_count_t when, void *param) {
  wave_t *wave = param;
  wave->level = 0;
  scan(wave->uno);
  return 0;
}

static avr_cycle_count_t on_bottom(avr_t *avr, avr_cycle_count_t when, void *param) {
  uno_t *uno = param;
  uno->carrier_on = avr->data[TCCR0B] != 0;
  for (wave_t *wave = uno->waves; wave < uno->waves + WAVES; wave++) {
    wave->level = 1;
    if (uno->carrier_on && avr->data[wave->compare] < 255)
      avr_cycle_timer_register(avr, when + 8 * (avr->data[wave->compare] + 1) - avr->cycle, on_match, wave);
  }
  scan(uno);
  return uno->carrier_on ? when + CARRIER : 0;
}

static void on_register(avr_irq_t *irq, uint32_t value, void *param) {
  uno_t *uno = param;
  if (uno->avr->data[TCCR0B] && !uno->carrier_on) {
    avr_cycle_timer_register(uno->avr, CARRIER, on_bottom, uno);
    on_bottom(uno->avr, uno->avr->cycle, uno);
  }
  if (memcmp(uno->ports, uno->avr->data + PINB, sizeof uno->ports)) scan(uno);
}

static void on_output(avr_irq_t *irq, uint32_t value, void *param) {
  uno_t *uno = param;
  uno->output[uno->output_size++] = value;
}

static void on_room(avr_irq_t *irq, uint32_t value, void *param) { ((uno_t *)param)->uart_full = 0; }
static void on_full(avr_irq_t *irq, uint32_t value, void *param) { ((uno_t *)param)->uart_full = 1; }

static void on_conversion(avr_irq_t *irq, uint32_t value, void *param) {
  uno_t *uno = param;
  int input = uno->avr->data[0x7C] & 7;
  avr_raise_irq(avr_io_getirq(uno->avr, AVR_IOCTL_ADC_GETIRQ, ADC_IRQ_ADC0 + input), uno->millivolts(input));
}

/* simavr does not start conversions from Timer1's compare match B. */
static void on_compare_b(avr_irq_t *irq, uint32_t value, void *param) {
  avr_t *avr = ((uno_t *)param)->avr;
  if (value && (avr->data[0x7A] & 0xA0) == 0xA0 && (avr->data[0x7B] & 7) == 5)
    avr_raise_irq(avr_io_getirq(avr, AVR_IOCTL_ADC_GETIRQ, ADC_IRQ_IN_TRIGGER), 1);
}

/* simavr 1.6 clears all of a timer's flags at a write to any of them. */
static void on_flags_write(avr_t *avr, avr_io_addr_t address, uint8_t value, void *param) {
  avr_timer_t *timer = param;
  avr_int_vector_t *flags[] = {&timer->overflow, &timer->comp[0].interrupt, &timer->comp[1].interrupt};
  for (int bit = 0; bit < 3; bit++)
    if (value >> bit & 1) avr_clear_interrupt(avr, flags[bit]);
}

/* simavr drops a compare match that falls within the same instruction as the overflow. */
static void on_overflow(avr_irq_t *irq, uint32_t value, void *param) {
  avr_timer_t *timer = param;
  avr_t *avr = timer->io.avr;
  for (int unit = 0; value && unit < 2; unit++)
    if (timer->tov_base + timer->tov_cycles + timer->comp[unit].comp_cycles < avr->cycle)
      avr_raise_interrupt(avr, &timer->comp[unit].interrupt);
}

static void mend_timer1(uno_t *uno) {
  for (avr_io_t *unit = uno->avr->io_port; unit; unit = unit->next) {
    avr_timer_t *timer = (avr_timer_t *)unit;
    if (strcmp(unit->kind, "timer") || timer->name != '1') continue;
    uno->avr->io[AVR_DATA_TO_IO(TIFR1)].w.c = on_flags_write;
    uno->avr->io[AVR_DATA_TO_IO(TIFR1)].w.param = timer;
    avr_irq_register_notify(timer->overflow.irq, on_overflow, timer);
    avr_irq_register_notify(timer->comp[1].interrupt.irq, on_compare_b, uno);
  }
}

static void no_sleep(avr_t *avr, avr_cycle_count_t cycles) {}
static void no_log(avr_t *avr, const int level, const char *format, va_list arguments) {}
static avr_cycle_count_t wake(avr_t *avr, avr_cycle_count_t when, void *param) { return when + 1; }

static void listen(uno_t *uno, uint32_t unit, int index, avr_irq_notify_t notify) {
  avr_irq_register_notify(avr_io_getirq(uno->avr, unit, index), notify, uno);
}

uno_t *uno_new(const char *hex, on_pin_t on_pin, millivolts_t millivolts) {
  uint32_t size, start, flags = 0;
  uint8_t *code = read_ihex_file(hex, &size, &start);
  if (!code) return NULL;
  avr_global_logger_set(no_log);
  uno_t *uno = calloc(1, sizeof *uno);
  avr_t *avr = uno->avr = avr_make_mcu_by_name("atmega328p");
  avr_init(avr);
  avr_loadcode(avr, code, size, start);
  free(code);
  avr->frequency = 16000000;
  avr->vcc = avr->avcc = 5000;
  avr->sleep = no_sleep;
  uno->on_pin = on_pin;
  uno->millivolts = millivolts;
  for (int pin = 0; pin < PINS; pin++) uno->levels[pin] = UNDRIVEN;
  const wave_t waves[WAVES] = {
      {uno, 3, TCCR2A, 4, 0xB4, 1}, {uno, 5, TCCR0A, 4, 0x48, 1},
      {uno, 6, TCCR0A, 6, 0x47, 1}, {uno, 11, TCCR2A, 6, 0xB3, 1}};
  memcpy(uno->waves, waves, sizeof waves);
  avr_ioctl(avr, AVR_IOCTL_UART_SET_FLAGS('0'), &flags); /* no sleeping, no printing */
  listen(uno, AVR_IOCTL_UART_GETIRQ('0'), UART_IRQ_OUTPUT, on_output);
  listen(uno, AVR_IOCTL_UART_GETIRQ('0'), UART_IRQ_OUT_XON, on_room);
  listen(uno, AVR_IOCTL_UART_GETIRQ('0'), UART_IRQ_OUT_XOFF, on_full);
  listen(uno, AVR_IOCTL_ADC_GETIRQ, ADC_IRQ_OUT_TRIGGER, on_conversion);
  mend_timer1(uno);
  for (int address = PINB; address <= TCCR0B; address = address == PINB + 8 ? TCCR0B : address + 1)
    avr_irq_register_notify(avr_iomem_getirq(avr, address, NULL, AVR_IOMEM_IRQ_ALL), on_register, uno);
  return uno;
}

uint64_t uno_cycle(uno_t *uno) { return uno->avr->cycle; }

/* Takes the bytes, or none of them if the last are still on their way. Returns how many. */
int uno_send(uno_t *uno, const uint8_t *data, int size) {
  if (uno->input_at < uno->input_size) return 0;
  uno->input_size = size < (int)sizeof uno->input ? size : (int)sizeof uno->input;
  uno->input_at = 0;
  memcpy(uno->input, data, uno->input_size);
  return uno->input_size;
}

/* Runs until a cycle, or until a sysex has been sent if asked to. Returns the bytes put in `out`. */
int uno_run(uno_t *uno, uint64_t until, int stop_at_output, uint8_t *out) {
  avr_t *avr = uno->avr;
  avr_irq_t *input = avr_io_getirq(avr, AVR_IOCTL_UART_GETIRQ('0'), UART_IRQ_INPUT);
  uno->output_size = 0;
  avr->run_cycle_limit = 512; /* instructions run in batches, which end at each timer */
  if (until > avr->cycle) avr_cycle_timer_register(avr, until - avr->cycle, wake, uno);
  while (avr->cycle < until && uno->output_size < (int)sizeof uno->output - 8) {
    const int receiving = avr->data[0xC1] & 0x10;
    while (receiving && !uno->uart_full && uno->input_at < uno->input_size)
      avr_raise_irq(input, uno->input[uno->input_at++]);
    if (avr_run(avr) == cpu_Crashed) return -1;
    if (stop_at_output && uno->output_size && uno->output[uno->output_size - 1] == 0xF7) break;
  }
  avr_cycle_timer_cancel(avr, wake, uno);
  memcpy(out, uno->output, uno->output_size);
  return uno->output_size;
}

void uno_ground(uno_t *uno, int pin, int grounded) {
  const char name = pin < 8 ? 'D' : pin < 14 ? 'B' : 'C';
  avr_ioport_external_t pull = {.name = name, .mask = 1 << bit_of(pin), .value = grounded ? 0 : 0xFF};
  avr_ioctl(uno->avr, AVR_IOCTL_IOPORT_SET_EXTERNAL(name), &pull);
  avr_raise_irq(avr_io_getirq(uno->avr, AVR_IOCTL_IOPORT_GETIRQ(name), bit_of(pin)), !grounded);
}

void uno_fill_eeprom(uno_t *uno, uint8_t *data, int size) {
  avr_eeprom_desc_t contents = {.ee = data, .size = size};
  avr_ioctl(uno->avr, AVR_IOCTL_EEPROM_SET, &contents);
}

void uno_reset(uno_t *uno) {
  const avr_cycle_count_t cycle = uno->avr->cycle;
  avr_reset(uno->avr);
  uno->avr->cycle = cycle;
  for (int bit = 0; bit < 6; bit++) /* or a pull-up would not be seen to come on again */
    avr_io_getirq(uno->avr, AVR_IOCTL_IOPORT_GETIRQ('C'), bit)->value = 0;
  uno->carrier_on = uno->uart_full = uno->input_size = 0;
  scan(uno);
}

void uno_free(uno_t *uno) {
  avr_terminate(uno->avr);
  free(uno->avr);
  free(uno);
}
