# flickerbox firmware. Press Ctrl-C twice, or hold the button at power-up, for the REPL.
from stimulator.server import serve

serve()
