"""Where samples come from and go: files, amplifiers and the recorder."""
