// flickerbox for the Arduino Uno. `flickerbox flash --board uno` builds it, after writing
// generated.h from shared_codes.
//
// It has its own main(): the Arduino core's start-up would take Timer0 for millis().
#include "server.h"

int main() { server::serve(); }
