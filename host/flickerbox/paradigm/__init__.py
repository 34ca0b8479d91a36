"""What each target shows: the TOML format, the presets and the flicker-risk figures."""
