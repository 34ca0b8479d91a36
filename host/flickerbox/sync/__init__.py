"""From trigger or light samples to stimulus time."""
