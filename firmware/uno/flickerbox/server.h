// The main loop: requests from the host, and every rule that makes the LEDs go dark.
#pragma once

namespace server {

[[noreturn]] void serve();

}  // namespace server
